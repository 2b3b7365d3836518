# vecmr. `make` builds the program and the library in build/; `make help` lists the other targets.
#   BUILD=dir      where to build
#   SANITIZE=1     with ASan and UBSan, in build/asan
#   WERROR=1       warnings are errors
# An untracked local.mk may hold such settings.
-include local.mk
BUILD ?= $(if $(SANITIZE),build/asan,build)

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SUFFIXES:
.PHONY: all setup clean help
MAKEFLAGS += --no-print-directory

# All cores, unless -j is given here, in the environment or to a make above this one.
ifeq ($(MAKELEVEL)$(filter -j%,$(MAKEFLAGS) $(shell printenv MAKEFLAGS)),0)
MAKEFLAGS += -j$(shell nproc 2>/dev/null || echo 1)
endif

# `setup` and `clean` change what the rules find, so each goal beside them gets a make of its own.
ifneq ($(and $(filter setup clean,$(MAKECMDGOALS)),$(word 2,$(MAKECMDGOALS))),)
.PHONY: in-turn $(MAKECMDGOALS)
$(sort $(MAKECMDGOALS)): in-turn
	@:
in-turn:
	@for goal in $(MAKECMDGOALS); do $(MAKE) $$goal SETUP_FOR='$(MAKECMDGOALS)' || exit; done
else

setup: ## install the missing packages, also those of the goals after it: make setup lint
	@sh scripts/setup.sh $(SETUP_FOR)

clean: ## remove the build
	rm -rf $(BUILD)

help: ## this list
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile mk/*.mk | sort | expand -t 16

# Those three need no compiler and no library.
ifneq ($(filter-out setup clean help,$(or $(MAKECMDGOALS),all)),)
include mk/compile.mk
include $(filter-out mk/compile.mk,$(sort $(wildcard mk/*.mk)))

all: $(PROGRAM) ## the program and the library

$(ARCHIVE): $(LIBRARY_OBJECTS)
	@rm -f $@
	@$(AR) qcs $@ $^

$(PROGRAM): $(CLI_OBJECTS) $(ARCHIVE)
	@echo "  LINK  $@"
	@$(LINK) $^ $(LIBS) -o $@

BUILT := $(shell find $(BUILD)/obj -name '*.[do]' 2>/dev/null)
-include $(filter %.d,$(BUILT))
# The version reaches the code as a flag, which those files do not record.
$(filter %.o,$(BUILT)): $(VERSION_HEADER)
endif
endif
