PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint models notebooks examples bench
.PRECIOUS: $(VENV)/.with-%

demo: $(VENV)/.installed
	$(BIN)/bayesrel demo

test: $(VENV)/.with-test
	$(BIN)/python -m pytest -n 2 --dist loadfile

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

models: $(VENV)/.installed
	set -e; for script in models/*.py; do echo "== $$script"; MPLBACKEND=agg $(BIN)/python $$script; done

notebooks: $(VENV)/.with-notebooks
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter-execute --timeout=900 notebooks/*.ipynb

examples: models notebooks

bench: $(VENV)/.with-bench
	$(BIN)/python -m benchmarks

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.with-%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@
