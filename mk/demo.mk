# The demo: a scan in a deflected field, from config to picture.
.PHONY: demo

demo: $(PROGRAM) ## run configs/demo.cfg and say where the picture is
	$(PROGRAM) run configs/demo.cfg -o $(BUILD)/demo --force
	@echo "The picture is $(abspath $(BUILD))/demo/overview.png"
