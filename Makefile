# `make demo` and `make test` need only Python 3.11 or later and a C compiler; they set up the rest in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BIOME := $(VENV)/node_modules/.bin/biome

.PHONY: demo test lint benchmark clean

demo: $(VENV)/.installed
	$(BIN)/relayplan demo

# The kernels are compiled first, or each test process would compile its own.
test: $(VENV)/.installed-dev
	$(BIN)/python -m tests.warm_up
	$(BIN)/pytest -n auto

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
