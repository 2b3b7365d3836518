# The assembler includes these files, so the compiler does not list them as dependencies.
$(BUILD)/obj/host/io/config/phantom_built_in.o: $(wildcard phantoms/*.cfg)
