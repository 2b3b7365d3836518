# The MPI module, which the program loads only under a launcher.
#   MPICC=path   MPI's compiler; empty to build without MPI
ifeq ($(origin MPICC),undefined)
MPICC := $(shell command -v mpicc)
# Some distributions ship the compiler with the launcher, but the header apart.
MPICC := $(if $(MPICC),$(shell $(MPICC) -E -include mpi.h -x c /dev/null >/dev/null 2>&1 && \
    echo $(MPICC)))
endif

ifneq ($(MPICC),)
MPI_MODULE := $(BUILD)/vecmr-mpi.so
MPI_INCLUDES = $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(MPICC) -show)))

$(MPI_MODULE): mpi/module.c host/engine/mpi_module.h host/core/inline.h $(VERSION_HEADER)
	@mkdir -p $(@D)
	@echo "  MPICC $<"
	@$(MPICC) -std=c11 -shared -fPIC -fvisibility=hidden $(WARNINGS) $(DEFINES) $(MPI_INCLUDES) \
	    $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) $< -o $@

$(PROGRAM): | $(MPI_MODULE)
endif
