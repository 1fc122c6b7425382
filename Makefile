PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test quick lint docs newest bench

run: .venv/.installed
	$(BIN)/vpswipt reproduce --out out/paper --overwrite

test: .venv/.installed-dev
	$(BIN)/pytest -q --numprocesses auto --dist loadfile

quick: .venv/.installed-dev
	$(BIN)/pytest -q --numprocesses auto --dist loadfile -m "not slow"

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed-docs
	$(BIN)/python docs/site/build_site.py

newest: | $(BIN)/python
	$(BIN)/python .ci/newest.py

bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@ .venv/.installed

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.installed .venv/.installed-docs
