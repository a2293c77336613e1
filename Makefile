PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench paper

demo: .venv/.runtime
	$(BIN)/vtsync demo

test: .venv/.test
	$(BIN)/pytest -q -n auto

lint: .venv/.tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.tools
	$(BIN)/python -m benchmarks.peers

paper: .venv/.tools
	$(BIN)/python -m benchmarks.paper

.venv/.runtime: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e .
	$(BIN)/python -m compileall -q client codec server
	touch $@

.venv/.test: .venv/.runtime
	$(BIN)/pip install -q -c constraints.txt -e '.[test]'
	touch $@

.venv/.tools: .venv/.test
	$(BIN)/pip install -q -c constraints.txt -e '.[dev,plot]'
	touch $@
