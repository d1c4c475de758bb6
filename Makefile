PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
KERNELS := $(shell find frontend decoder adaptation training asr -name '*.pyx')
HEADERS := $(shell find frontend decoder adaptation training asr -name '*.pxd' -o -name '*.h')

.PHONY: demo test lint

demo: $(VENV)/has-demo
	$(BIN)/python -m recipes.demo

test: $(VENV)/has-test
	$(BIN)/pytest -q -rs -n 2 --dist loadfile

lint: $(VENV)/has-test $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(KERNELS) $(filter %.pxd,$(HEADERS))
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/built: pyproject.toml setup.py $(KERNELS) $(HEADERS) | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

# An extra's packages alone, so that the kernels are compiled once.
$(VENV)/has-%: $(VENV)/built
	$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(BIN)/pip install -q -r $@.txt
	touch $@
