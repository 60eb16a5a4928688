PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint types

demo: $(VENV)/installed
	$(BIN)/mapftw rollout --size 32 --agents 10 --seed 0 --watch

test: $(VENV)/installed
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

lint:
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports

types:
	$(BIN)/mypy -p mapftw_env

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e ".[test]"
	touch $@
