# The shared library. It exports the functions of include/vecmr/ and nothing else.
SONAME := libvecmr.so.$(call version_part,MAJOR)
LIBRARY := $(BUILD)/libvecmr.so.$(VERSION)
EXPORTS := host/api/exports.map

all: $(LIBRARY)

$(LIBRARY): $(call objects,$(wildcard host/api/*.c)) $(ARCHIVE) $(EXPORTS)
	@echo "  LINK  $@"
	@$(LINK) -shared -Wl,-soname,$(SONAME),--version-script,$(EXPORTS) \
	    $(if $(SANITIZE),,-Xlinker --no-undefined) $(filter-out $(EXPORTS),$^) $(LIBS) -o $@
	@ln -sf $(@F) $(@D)/$(SONAME)
	@ln -sf $(SONAME) $(@D)/libvecmr.so
