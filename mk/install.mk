# Installation under PREFIX, staged in DESTDIR, and the packages.
.PHONY: install uninstall test-install dist deb

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib

to_bin = $(DESTDIR)$(PREFIX)/bin
to_lib = $(DESTDIR)$(LIBDIR)
to_module = $(DESTDIR)$(PREFIX)/lib/vecmr
to_include = $(DESTDIR)$(PREFIX)/include
to_share = $(DESTDIR)$(PREFIX)/share

HEADERS := $(patsubst include/%,%,$(wildcard include/vecmr/*.h))
SHARED_FILES = $(sort $(shell find configs examples phantoms -type f))
DOCUMENTS = README.md $(wildcard LICENSE) $(sort $(shell find docs -type f))

# $(call put,FILES,FROM,TO) copies files along with their folders, and $(call take,FILES,TO)
# removes them, and the folders that this leaves empty.
put = for f in $(1); do install -D -m 644 "$(2)$$f" "$(3)/$$f" || exit; done
take = for f in $(1); do rm -f "$(2)/$$f" || exit; done; \
    [ ! -d "$(2)" ] || find "$(2)" -type d -empty -delete
REFRESH_LOADER = if [ -z "$(DESTDIR)" ] && [ "$$(id -u)" -eq 0 ]; then ldconfig || true; fi

install: all ## install under PREFIX (/usr/local), staged in DESTDIR
	@case "$(PREFIX)" in /*) ;; *) echo "PREFIX must be an absolute path." >&2; false ;; esac
	@install -D -m 755 $(PROGRAM) "$(to_bin)/vecmr"
	@$(call put,$(notdir $(LIBRARY)),$(BUILD)/,$(to_lib))
	@cp -Pf $(BUILD)/$(SONAME) $(BUILD)/libvecmr.so "$(to_lib)"
	@$(call put,$(notdir $(CUDA_MODULE) $(MPI_MODULE)),$(BUILD)/,$(to_module))
	@$(call put,$(HEADERS),include/,$(to_include))
	@$(call put,$(SHARED_FILES),,$(to_share)/vecmr)
	@$(call put,$(DOCUMENTS),,$(to_share)/doc/vecmr)
	@install -d "$(to_lib)/pkgconfig" "$(to_share)/man/man1"
	@umask 022 && sed 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@VERSION@|$(VERSION)|' \
	    packaging/vecmr.pc.in >"$(to_lib)/pkgconfig/vecmr.pc"
	@umask 022 && sh scripts/man_page.sh $(PROGRAM) "$(PREFIX)" >"$(to_share)/man/man1/vecmr.1"
	@$(REFRESH_LOADER)
	@echo "Installed $(to_bin)/vecmr, $(if $(CUDA_MODULE),with,without) the CUDA back end," \
	    "$(if $(MPI_MODULE),with,without) MPI."

uninstall: ## remove what `make install` put there
	@rm -f "$(to_bin)/vecmr" "$(to_lib)/$(notdir $(LIBRARY))" "$(to_lib)/$(SONAME)" \
	    "$(to_lib)/libvecmr.so" "$(to_lib)/pkgconfig/vecmr.pc" "$(to_share)/man/man1/vecmr.1"
	@$(call take,vecmr-cuda.so vecmr-mpi.so,$(to_module))
	@$(call take,$(notdir $(HEADERS)),$(to_include)/vecmr)
	@$(call take,$(SHARED_FILES),$(to_share)/vecmr)
	@$(call take,$(DOCUMENTS),$(to_share)/doc/vecmr)
	@$(REFRESH_LOADER)

test-install: all ## install in a scratch folder, and use the program and the library from there
	@MAKE='$(MAKE)' CC='$(CC)' CXX='$(CXX)' sh tests/install.sh

dist: ## a tarball of the last commit
	@[ -e .git ] || { echo "make dist needs a git checkout." >&2; false; }
	@git diff --quiet HEAD || echo "Changes that are not committed are left out." >&2
	@mkdir -p $(BUILD)
	git archive --prefix=vecmr-$(VERSION)/ -o $(BUILD)/vecmr-$(VERSION).tar.gz HEAD

deb: all ## a Debian package of this build
	@rm -rf $(BUILD)/deb
	@$(MAKE) install DESTDIR=$(BUILD)/deb/debian/vecmr PREFIX=/usr \
	    LIBDIR=/usr/lib/$$(dpkg-architecture -qDEB_HOST_MULTIARCH)
	@sh packaging/deb.sh $(BUILD)/deb $(VERSION) $(if $(OPENBLAS_FOLDER),libopenblas0-openmp)
