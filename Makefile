# `make demo` and `make test` need only Python 3.11 or later and a C compiler; they set up the rest in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := build/lowest
BIOME := $(VENV)/node_modules/.bin/biome

.PHONY: demo test test-lowest lint benchmark clean

demo: $(VENV)/.installed
	$(BIN)/relayplan demo

# The kernels are compiled first, or each test process would compile its own.
test: $(VENV)/.installed-dev
	$(BIN)/python -m tests.warm_up
	$(BIN)/pytest -n auto

# The oldest libraries that pyproject.toml allows, with a kernel cache of their own. Use the oldest Python too.
test-lowest: export NUMBA_CACHE_DIR := $(abspath $(LOWEST))/kernels
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/python -m tests.warm_up
	$(LOWEST)/bin/pytest -n auto $$(grep -v '^#' .ci/lowest-tests.txt)

# This also needs cppcheck and npm.
lint: $(VENV)/.installed-dev $(BIOME)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	.ci/lint-c-js $(BIOME)

benchmark: $(VENV)/.installed
	$(BIN)/python -m benchmarks.placement

clean:
	rm -rf $(VENV) build dist

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ $(VENV)/.installed

$(BIOME): | $(BIN)/pip
	npm install --silent --no-audit --no-fund --prefix $(VENV) @biomejs/biome@2.6.11

$(LOWEST)/.installed: pyproject.toml .ci/constraints-lowest.txt
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check --only-binary :all: \
		--constraint .ci/constraints-lowest.txt --editable '.[dev]'
	touch $@
