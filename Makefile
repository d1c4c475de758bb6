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

.PHONY: demo test lint fuzz sanitize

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

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/built: pyproject.toml setup.py $(KERNELS) $(HEADERS) | $(BIN)/pip
	$(BIN)/pip install -q --no-deps -e .
	touch $@

# An extra's packages and those that the project needs. With `make -j`, the kernels compile meanwhile.
$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; print(*project["dependencies"], *project["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(BIN)/pip install -q --no-compile -r $@.txt
	touch $@

$(VENV)/has-lint: | $(VENV)/has-test  # they share packages, so one after the other
