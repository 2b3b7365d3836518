# Line coverage by the tests: of host/ and, where the toolkit allows the emulated build, of cuda/.
.PHONY: coverage

COVERAGE := $(BUILD)/coverage
GCOVR = gcovr --root . --gcov-ignore-parse-errors $(COVERAGE)/obj

coverage: ## run the tests, and report the lines that they cover
	@[ ! -d $(COVERAGE) ] || find $(COVERAGE) -name '*.gcda' -delete
	@$(MAKE) test BUILD=$(COVERAGE) CUDA_ARCHS= WERROR= CFLAGS='-O1 -g1 --coverage'
	@$(GCOVR) --filter host/ --filter cuda/ --json $(COVERAGE)/lines.json
	@mkdir -p $(COVERAGE)/html
	@gcovr --add-tracefile $(COVERAGE)/lines.json --txt $(COVERAGE)/lines.txt \
	    --html-details $(COVERAGE)/html/index.html
	@for part in host $(if $(NVCC),cuda); do printf '%s/ ' $$part; \
	    gcovr --add-tracefile $(COVERAGE)/lines.json --filter $$part/ --print-summary \
	    --output /dev/null | grep '^lines'; done
	@echo "Each file is in $(COVERAGE)/lines.txt and $(COVERAGE)/html/index.html"
