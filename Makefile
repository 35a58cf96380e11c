PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The tests already use every core, so each keeps to one thread.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4
# tox needs two Pythons, and pyenv puts only its current one on the path.
PYENV := $(wildcard $(shell pyenv root 2>/dev/null)/versions/3.1[1-9].*/bin)
TOX := PATH="$$PATH$(subst $() ,,$(PYENV:%=:%))" $(BIN)/tox
# uv leaves it to Python to compile the libraries, which would otherwise happen at every start.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-all lint docs

demo: $(VENV)/.installed-demo
	$(BIN)/sk-covar backtest --out out

test: $(VENV)/.installed-test
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.installed-test
	$(PYTEST) -m slow

test-all: $(VENV)/.installed-dev
	$(TOX) -- $(TESTS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.installed-docs
	rm -rf docs/generated
	$(BIN)/python -m sphinx -q -W --keep-going -b html docs docs/_build/html

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# uv takes seconds where pip takes minutes. pip serves if only it can reach the packages.
$(VENV)/.installed-%: PROJECT = $(if $(filter demo,$*),.,".[$*]")
$(VENV)/.installed-%: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install -q uv && $(BIN)/uv pip install -q -p $(BIN)/python -e $(PROJECT) \
		|| $(BIN)/python -m pip install -q -e $(PROJECT)
	touch $@
