PYTHON ?= python3
VENV ?= .venv
WORKERS ?= 2
BIN := $(VENV)/bin
# Every study but Tian's tables and curves, which take hours.
STUDIES ?= $(filter-out selection_tables selection_curves,$(basename $(notdir \
	$(shell grep -l '^if __name__' bayesrel/studies/*.py))))

.PHONY: demo test lint models notebooks examples pictures docs bench calibration
.PRECIOUS: $(VENV)/.with-%

demo: $(VENV)/.installed
	$(BIN)/bayesrel demo

test: $(VENV)/.with-test
	$(BIN)/python -m pytest -n 2 --dist loadgroup

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

models: $(VENV)/.installed
	set -e; for script in models/*.py; do echo "== $$script"; MPLBACKEND=agg $(BIN)/python $$script; done

notebooks: $(VENV)/.with-notebooks
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m docs.notebooks

examples: models notebooks

pictures: $(VENV)/.installed
	$(BIN)/python -m docs.refresh
	$(BIN)/python -m docs.charts

docs: $(VENV)/.with-docs
	$(BIN)/sphinx-build --quiet --conf-dir docs . build/site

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
