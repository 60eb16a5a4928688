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

# mypy cannot follow the package-dir mapping, so it reads a copy laid out as the wheel is.
STAGE ?= build/check
types:
	rm -rf $(STAGE)/mapftw_env && mkdir -p $(STAGE)
	tar -c --exclude=__pycache__ mapftw_env | tar -x -C $(STAGE)
	tar -c --exclude=__pycache__ solvers wrappers | tar -x -C $(STAGE)/mapftw_env
	cd $(STAGE) && $(abspath $(BIN))/mypy --config-file $(CURDIR)/pyproject.toml -p mapftw_env

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e ".[test]"
	touch $@
