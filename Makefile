PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow test-lowest lint types notebooks docs validation benchmarks

demo: $(VENV)/.base
	mkdir -p build
	$(BIN)/python docs/demo.py build/demo.png

test: $(VENV)/.test
	$(BIN)/pytest -q -n 2 -m "not slow"

test-slow: $(VENV)/.test
	$(BIN)/pytest -q -n 2 -m slow

test-lowest: | $(BIN)/python
	$(BIN)/python -m pip install -q uv
	$(PYTHON) -m venv --clear build/lowest
	$(BIN)/uv pip install -q --compile-bytecode --python build/lowest/bin/python \
		--resolution lowest-direct -e ".[test]"
	build/lowest/bin/pytest -q -n 2

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports

types: $(VENV)/.dev
	$(BIN)/mypy

# Add SAVE=--inplace to store the fresh outputs in the notebooks.
notebooks: $(VENV)/.dev
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter execute $(SAVE) notebooks/*.ipynb

docs: $(VENV)/.docs
	$(BIN)/sphinx-build -q -W -E -c docs -d build/docs/doctrees . build/docs/html
	@echo "open build/docs/html/index.html"

validation: $(VENV)/.base
	$(BIN)/python -m validation

benchmarks: $(VENV)/.bench
	for script in benchmarks/bench_*.py; do $(BIN)/python $$script || exit 1; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(addprefix $(VENV)/.,test dev docs bench): $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -e ".[$*]"
	touch $@
