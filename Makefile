PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test lint dev

demo: $(VENV)/.installed
	$(BIN)/sar-gym bench --planners greedy,rhp10,rhp15,rhp20 --episodes 20 --out results/demo

# The second run is plain Python, which checks array bounds and shows that numba is optional.
test: dev
	$(BIN)/pytest -q -n 2 --dist loadfile
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest -q -n 2 -m uncompiled

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

dev: $(VENV)/.installed-dev

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sar-gym needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/.installed
