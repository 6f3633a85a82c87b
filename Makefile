# Every target sets up what it needs, in a virtual environment, through tasks.py.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
export VENV PIP_OPTIONS
KERNEL_TESTS = tests/kernels tests/measures tests/core/test_tolerances.py \
	--ignore tests/kernels/test_runtime.py --ignore tests/kernels/test_compile_kernels.py

.PHONY: demo test test-slow lint test-kernels test-wfdb test-aarch64 test-windows test-oldest docs install-check check bench

demo test docs:
	$(PYTHON) tasks.py $@

test-slow: $(VENV)/with-dev
	$(BIN)/pytest -q -n 2 --dist worksteal -m slow

lint: $(VENV)/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# numba's cache does not tell checked code from unchecked, so each run gets its own.
test-kernels: $(VENV)/with-test
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=build/numba-checked $(BIN)/pytest -q -n 2 $(KERNEL_TESTS)
	NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=build/numba-generic $(BIN)/pytest -q -n 2 $(KERNEL_TESTS)

test-wfdb: $(VENV)/with-test
	$(BIN)/python .ci/newer_wfdb.py

test-aarch64: $(VENV)/with-test
	$(BIN)/python .ci/aarch64.py

test-windows: $(VENV)/with-test
	$(BIN)/python .ci/windows.py $(ARGS)

test-oldest:
	mkdir -p build
	$(PYTHON) .ci/oldest.py > build/oldest.txt
	$(MAKE) test VENV=.venv-oldest PIP_OPTIONS="-c build/oldest.txt"

install-check: $(VENV)/with-dev
	$(BIN)/python .ci/install_check.py $(or $(FROM),wheel)

check: test test-slow lint test-kernels docs install-check

bench:
	$(MAKE) .venv-bench/with-all VENV=.venv-bench PIP_OPTIONS="-r benchmarks/requirements.txt"
	.venv-bench/bin/python benchmarks/run.py $(or $(ARGS),peers family)

$(VENV)/with-%: pyproject.toml
	$(PYTHON) tasks.py install $*
