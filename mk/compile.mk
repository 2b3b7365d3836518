# The libraries, the compiler's flags and the host's objects. The other files here build on these.
VERSION_HEADER := include/vecmr/version.h
version_part = $(shell sed -n 's/.*define VECMR_VERSION_$(1) //p' $(VERSION_HEADER))
VERSION := $(call version_part,MAJOR).$(call version_part,MINOR).$(call version_part,PATCH)
CFLAGS ?= -O2 -g1
PKG_CONFIG ?= pkg-config

# Debian's default OpenBLAS starts a pool of threads as it loads, which spin beside OpenMP's. Its
# OpenMP flavour shares ours. An RPATH, unlike a RUNPATH, also holds for the BLAS that LAPACKE loads.
OPENBLAS ?= $(wildcard /usr/lib/$(shell $(CC) -print-multiarch)/openblas-openmp)
OPENBLAS_FOLDER := $(if $(wildcard $(OPENBLAS)/libopenblas.so),$(OPENBLAS))
ifneq ($(OPENBLAS_FOLDER),)
OPENBLAS_FLAGS := -L$(OPENBLAS_FOLDER) -Wl,--disable-new-dtags,-rpath,$(OPENBLAS_FOLDER)
endif

HDF5 := $(shell $(PKG_CONFIG) --exists hdf5-serial && echo hdf5-serial || echo hdf5)
PACKAGES := libconfig muparser $(HDF5) matio libxml-2.0 jansson cairo fftw3f lapacke openblas libmd
MISSING := $(shell $(PKG_CONFIG) --exists $(PACKAGES) || \
    for p in $(PACKAGES); do $(PKG_CONFIG) --exists $$p 2>/dev/null || echo $$p; done)
ifneq ($(MISSING),)
$(error pkg-config does not find $(MISSING). Run `make setup`, or see docs/install.md)
endif
NIFTI_INCLUDE ?= /usr/include/nifti
PACKAGE_FLAGS := $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(PACKAGES))) \
    -isystem $(NIFTI_INCLUDE)
PACKAGE_LIBS := $(OPENBLAS_FLAGS) $(shell $(PKG_CONFIG) --libs $(PACKAGES)) -lnifti2 -lznz

WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes \
    -Wformat=2 -Wvla -Wundef -Wcast-qual $(if $(WERROR),-Werror)
SANITIZERS := $(if $(SANITIZE),-fsanitize=address -fsanitize=undefined -fno-sanitize-recover=all)
DEFINES = -D_GNU_SOURCE -DVECMR_VERSION_TEXT='"$(VERSION)"' -Iinclude -Ihost $(PACKAGE_FLAGS)
# glibc 2.36 gives C11's CMPLX to GCC alone.
CLANG_DEFINES := '-DCMPLX(x,y)=__builtin_complex((double)(x),(double)(y))'
DEFINES += $(if $(findstring clang,$(CC)),$(CLANG_DEFINES))
COMPILE = $(CC) -std=c11 -fopenmp -fPIC -fvisibility=hidden -fno-math-errno $(WARNINGS) \
    $(SANITIZERS) $(DEFINES) $(CPPFLAGS) $(CFLAGS) -MMD -MP
LINK = $(CC) -fopenmp $(SANITIZERS) $(CFLAGS) -Wl,--as-needed $(LDFLAGS)
LIBS = $(PACKAGE_LIBS) -ldl -lm

objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
HOST_SOURCES := $(sort $(shell find host -name '*.c'))
CLI_OBJECTS := $(call objects,$(filter host/cli/%,$(HOST_SOURCES)))
LIBRARY_OBJECTS := $(call objects,$(filter-out host/cli/%,$(HOST_SOURCES)))
ARCHIVE := $(BUILD)/obj/libvecmr.a
PROGRAM := $(BUILD)/vecmr

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	@echo "  CC    $<"
	@$(COMPILE) -c $< -o $@
