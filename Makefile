# Each target sets up what it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint test-engines bench

demo: .venv/with-core
	$(BIN)/paramshap demo

test: lint
	scripts/install-system-packages chromium
	$(BIN)/pytest --quiet --numprocesses auto --dist worksteal

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-engines: .venv/with-dev .venv/with-spark
	scripts/install-system-packages postgresql mariadb java
	PARAMSHAP_ENGINES=all $(BIN)/pytest --quiet tests/engines

bench: .venv/with-dev
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-core: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/with-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	touch $@
