PYTHON ?= python3
BIN := .venv/bin
PINNED := -q -c constraints.txt

# What the compiled modules are made from.
KERNELS := $(shell find codec -name __pycache__ -prune -o -type f ! -name '*.so' \
	\( -path '*/kernels/*' -o -path 'codec/building/*' -o -name '*.pxi' -o -name '*.h' \) -print)
SOURCES := $(shell find client/vtsync codec server -name '*.py')

.PHONY: demo test lint fuzz bench paper

demo: .venv/.runtime
	$(BIN)/vtsync demo

test: .venv/.test
	$(BIN)/pytest -q -n auto

lint: .venv/.tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

fuzz:
	PYTHON=$(PYTHON) tests/harness/fuzz/sanitized

bench: build/bench
	build/bench/bin/python -m benchmarks.peers $(PARTS)

paper: build/bench
	build/bench/bin/python -m benchmarks.paper $(PARTS)

# Prints the requirements of these extras. Asking pip for the extras would build vtsync again.
extras = $(BIN)/python -c "import sys, tomllib; \
	extras = tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']; \
	print(*(each for name in sys.argv[1:] for each in extras[name] if 'vtsync' not in each), sep='\n')"

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml constraints.txt $(KERNELS) | $(BIN)/pip
	$(BIN)/pip install $(PINNED) -e .
	$(BIN)/python -m compileall -q client codec server
	touch $@

.venv/.test: pyproject.toml constraints.txt | .venv/.runtime
	$(extras) test | $(BIN)/pip install $(PINNED) -r /dev/stdin
	touch $@

.venv/.tools: pyproject.toml constraints.txt | .venv/.test
	$(extras) dev plot | $(BIN)/pip install $(PINNED) -r /dev/stdin
	touch $@

# Benchmarks measure the wheel, installed as a user has it.
build/bench: pyproject.toml constraints.txt $(SOURCES) $(KERNELS)
	$(PYTHON) -m venv $@
	$@/bin/pip install $(PINNED) '.[dev,plot]'
	touch $@
