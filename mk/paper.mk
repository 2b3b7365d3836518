# The paper's experiments, from configs/paper to a table and pictures in build/paper.
.PHONY: paper

# Debian's packages serve only its own Python, which need not be the first on the PATH.
PAPER_PYTHON = $(shell for python in $(PYTHON) python3 /usr/bin/python3; do \
    $$python -c 'import numpy, matplotlib' 2>/dev/null && echo $$python && break; done)

paper: $(PROGRAM) ## redo the paper's experiments, with a table and pictures; BACKEND=cpu|cuda
	@$(or $(PAPER_PYTHON),$(error make paper needs NumPy and Matplotlib. Run: make setup paper)) \
	    -B scripts/paper.py $(PROGRAM) $(BUILD)/paper --backend $(or $(BACKEND),auto)
