PYTHON ?= python3
VENV ?= .venv
WORKERS ?= 2
BIN := $(VENV)/bin
STUDIES ?= verify_rates regression_calibration \
	distributions_coverage distributions_exceedance distributions_sbc distributions_weights \
	systems_coverage systems_ageing_coverage systems_sbc \
	selection_calibration selection_sbc \
	validation_coverage validation_factors validation_sbc

.PHONY: demo test lint models notebooks examples bench calibration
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

# Each study keeps its finished work in build/, so an interrupted run resumes. Delete it to start afresh.
calibration: $(VENV)/.installed
	mkdir -p build
	set -e; for study in $(STUDIES); do echo "## $$study"; \
		$(BIN)/python -m bayesrel.studies.$$study --workers $(WORKERS) --checkpoint build/$$study.checkpoint; done

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.with-%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@
