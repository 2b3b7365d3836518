# The Criterion tests. ONLY='suite/*' runs some of them.
.PHONY: test

TEST_SOURCES := $(sort $(shell find tests -name '*.c' -not -path 'tests/fuzz/*'))
TEST_DEFINES := -Itests -DBUILD_FOLDER='"$(BUILD)"'

$(BUILD)/obj/tests/%.o: DEFINES += $(TEST_DEFINES)
$(BUILD)/obj/tests/%.o: override CFLAGS += -O1

$(BUILD)/tests: $(call objects,$(TEST_SOURCES)) $(ARCHIVE)
	@echo "  LINK  $@"
	@$(LINK) $^ $(LIBS) -lcriterion -lismrmrd -o $@

test: $(BUILD)/tests $(PROGRAM) ## run the tests
	@sh scripts/test.sh $(BUILD)/tests $(if $(ONLY),--filter '$(ONLY)')
