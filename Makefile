# vecmr. `make` builds build/vecmr; `make help` lists the other targets.
#   BUILD=dir      where to build
#   SANITIZE=1     with ASan and UBSan
#   WERROR=1       warnings are errors
VERSION := 1.0.0
BUILD ?= build
CFLAGS ?= -O2 -g1

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.PHONY: all clean help

PACKAGES := libconfig muparser hdf5-serial matio libxml-2.0 jansson cairo fftw3f lapacke openblas \
    libmd
# Expanded on first use, and once, so that `make setup` can install the packages first.
PACKAGE_FLAGS = $(eval PACKAGE_FLAGS := $(patsubst -I%,-isystem %, \
    $(shell pkg-config --cflags $(PACKAGES))) -isystem /usr/include/nifti)$(PACKAGE_FLAGS)
PACKAGE_LIBS = $(eval PACKAGE_LIBS := $(shell pkg-config --libs $(PACKAGES)) \
    -lnifti2 -lznz)$(PACKAGE_LIBS)

WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes \
    -Wformat=2 -Wvla -Wundef -Wcast-qual $(if $(WERROR),-Werror)
SANITIZERS := $(if $(SANITIZE),-fsanitize=address -fsanitize=undefined -fno-sanitize-recover=all)
DEFINES = -D_GNU_SOURCE -DVECMR_VERSION_TEXT='"$(VERSION)"' -Iinclude -Ihost $(PACKAGE_FLAGS)
COMPILE = $(CC) -std=c11 -fopenmp -fPIC -fvisibility=hidden -fno-math-errno $(WARNINGS) \
    $(SANITIZERS) $(DEFINES) $(CPPFLAGS) $(CFLAGS) -MMD -MP
LINK = $(CC) -fopenmp $(SANITIZERS) $(CFLAGS) -Wl,--as-needed $(LDFLAGS)
LIBS = $(PACKAGE_LIBS) -ldl -lm

objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
HOST_SOURCES := $(sort $(shell find host -name '*.c'))
CLI_OBJECTS := $(call objects,$(filter host/cli/%,$(HOST_SOURCES)))
LIBRARY_OBJECTS := $(call objects,$(filter-out host/cli/%,$(HOST_SOURCES)))
ARCHIVE := $(BUILD)/obj/libvecmr.a
PROGRAM := $(if $(CLI_OBJECTS),$(BUILD)/vecmr)

include $(sort $(wildcard mk/*.mk))

all: $(ARCHIVE) $(PROGRAM) ## the program and the library

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	@echo "  CC    $<"
	@$(COMPILE) -c $< -o $@

$(ARCHIVE): $(LIBRARY_OBJECTS)
	@rm -f $@
	@$(AR) qcs $@ $^

$(BUILD)/vecmr: $(CLI_OBJECTS) $(ARCHIVE)
	@echo "  LINK  $@"
	@$(LINK) $^ $(LIBS) -o $@

clean: ## remove the build
	rm -rf $(BUILD)

help: ## this list
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile mk/*.mk | sort | expand -t 16

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
