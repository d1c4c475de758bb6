PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
export PATH := $(abspath $(BIN)):$(PATH)
# The tests start hundreds of processes, each of which would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE
PACKAGES := frontend decoder adaptation training asr
KERNELS := $(shell find $(PACKAGES) -name '*.pyx')
HEADERS := $(shell find $(PACKAGES) -name '*.pxd' -o -name '*.h')
override SANITIZED := build/sanitized
LOWEST := build/lowest
# Prints what the project needs, with the packages of the extras that are named.
requirements = $(PYTHON) -c 'import sys, tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; print(*project["dependencies"], *(need for extra in sys.argv[1:] for need in project["optional-dependencies"][extra]), sep="\n")' $(1)

.PHONY: demo test lint fuzz sanitize lowest

demo: $(VENV)/built $(VENV)/has-demo
	$(BIN)/python -m recipes.demo

test: $(VENV)/built $(VENV)/has-test
	$(BIN)/pytest -q -rs -n 2 --dist loadfile --no-loadscope-reorder --durations 20

lint: $(VENV)/built $(VENV)/has-test $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(KERNELS) $(filter %.pxd,$(HEADERS))
	$(BIN)/mypy
	$(BIN)/lint-imports

# make fuzz FUZZ='arpa slf --seconds 600'
fuzz: $(VENV)/built $(VENV)/has-fuzz
	$(BIN)/python -m fuzz $(FUZZ)

# make sanitize TESTS=tests/decoder
# It builds in a copy, which keeps its kernels from one run to the next. Python itself is not sanitized, so
# the runtime is preloaded, with the C++ library whose exceptions it intercepts; and Python leaks by design.
# pytest leaves descriptor 2 alone, or a report would be lost with the process.
sanitize: $(VENV)/has-test $(VENV)/has-sanitize
	mkdir -p $(SANITIZED)
	find $(SANITIZED) -type f ! -name '*.so' ! -name '*.pyc' ! -path '$(SANITIZED)/build/*' -delete
	tar -c --exclude='*.so' --exclude=__pycache__ $(PACKAGES) benchmarks docs fuzz recipes tests \
		LICENSE README.md pyproject.toml setup.py | tar -x -C $(SANITIZED)
	cd $(SANITIZED) && CONSENSUS_SANITIZED=1 python setup.py -q build_ext --inplace
	cd $(SANITIZED) && PYTHONPATH="$$PWD" \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:malloc_context_size=0 \
		LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		python -m pytest -q -rs --capture=sys $(TESTS)

# make lowest TESTS=tests/asr/cli
# Tests with the lowest version that is declared of each dependency, and today's version of what those need.
lowest: $(VENV)/built $(LOWEST)/has-test
	PATH="$(abspath $(LOWEST))/bin:$$PATH" PYTHONPATH="$$PWD" $(LOWEST)/bin/python -m pytest -q -rs $(TESTS)

$(LOWEST)/has-test: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install -q uv
	$(call requirements,video cluster) > $(LOWEST)/declared.txt
	$(LOWEST)/bin/uv pip compile -q --python $(LOWEST) --resolution lowest-direct --no-deps \
		$(LOWEST)/declared.txt -o $(LOWEST)/lowest.txt
	$(call requirements,test) > $@.txt
	$(LOWEST)/bin/uv pip install -q --python $(LOWEST) -r $(LOWEST)/lowest.txt -r $@.txt
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/built: pyproject.toml setup.py $(KERNELS) $(HEADERS) | $(BIN)/pip
	$(BIN)/pip install -q --no-deps -e .
	touch $@

# An extra's packages and those that the project needs. With `make -j`, the kernels compile meanwhile.
$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(call requirements,$*) > $@.txt
	$(BIN)/pip install -q --no-compile -r $@.txt
	touch $@

$(VENV)/has-lint: | $(VENV)/has-test  # they share packages, so one after the other
