# A Python with NumPy and Matplotlib, for the targets that plot.
#   PYTHON=path   the one to try first

# Debian's packages serve only its own Python, which need not be the first on the PATH.
PLOTTING_PYTHON = $(or $(shell for python in $(PYTHON) python3 /usr/bin/python3; do \
    $$python -c 'import numpy, matplotlib' 2>/dev/null && echo $$python && break; done), \
    $(error make $@ needs NumPy and Matplotlib. Run: make setup $@)) -B
