# Each target sets up what it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint test-long test-engines test-lowest bench

demo: .venv/with-core
	$(BIN)/paramshap demo

test: lint .venv/dbt/installed
	scripts/install-system-packages chromium
	$(BIN)/pytest --quiet --numprocesses auto --dist worksteal -m 'not slow'

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-long: .venv/with-dev
	PARAMSHAP_CASES=all $(BIN)/pytest --quiet --numprocesses auto --dist worksteal -m 'long or slow'

test-engines: .venv/with-dev .venv/with-spark
	scripts/install-system-packages postgresql mariadb java
	PARAMSHAP_ENGINES=all PARAMSHAP_CASES=all $(BIN)/pytest --quiet tests/engines

# The lowest versions that pyproject.toml allows, with the tests that pass on every version.
LOWEST := duckdb==1.4.5 sqlglot==30.8.0
ON_LOWEST := tests/test_api.py tests/test_session.py tests/released tests/whynot/test_shapes.py tests/methods/test_shortcuts.py

test-lowest: .venv/lowest/installed
	.venv/lowest/bin/pytest --quiet --numprocesses auto $(ON_LOWEST)

.venv/lowest/installed: pyproject.toml constraints.txt Makefile | $(BIN)/python
	$(PYTHON) -m venv $(@D)
	grep -Ev '^(duckdb|sqlglot)==' constraints.txt > $(@D)/constraints.txt
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --constraint $(@D)/constraints.txt \
		--no-compile --editable '.[plot]' $(LOWEST) hypothesis pandas polars pyarrow pytest pytest-xdist
	touch $@

# dbt's own pins clash with constraints.txt. It gets our DuckDB, so that the files that it writes open here.
.venv/dbt/installed: tests/dbt/requirements.txt constraints.txt | $(BIN)/python
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --requirement $< \
		$$(grep '^duckdb==' constraints.txt)
	touch $@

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
