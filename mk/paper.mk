# The paper's experiments, from configs/paper to a table and pictures in build/paper.
.PHONY: paper

paper: $(PROGRAM) ## redo the paper's experiments, with a table and pictures; BACKEND=cpu|cuda
	@$(PLOTTING_PYTHON) scripts/paper.py $(PROGRAM) $(BUILD)/paper --backend $(or $(BACKEND),auto)
