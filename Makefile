# Needs only Python 3.11 or later. Everything is installed into .venv.
PYTHON ?= python3
BIN := .venv/bin
ARGS ?= gauntlet-team
MARKS ?= not slow
PYTEST_ARGS ?=

.PHONY: fly quick test test-all test-arm lint mutation

fly: .venv/.run
	$(BIN)/ctaa-hil fly $(ARGS)

quick: .venv/.dev
	$(MAKE) -j2 lint test MARKS='not (whole or slow or ardupilot or survey)'

test: .venv/.dev
	$(BIN)/python -m compileall -q autopilot_bridge ctaa_hil sitl
	$(BIN)/ctaa-hil compile
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist worksteal -m "$(MARKS)" $(PYTEST_ARGS)

test-all:
	$(MAKE) test MARKS=

test-arm: .venv/.dev
	tools/test-arm.sh $(PYTEST_ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

mutation: .venv/.dev
	$(BIN)/python -m pip install --quiet --editable '.[mutation]'
	PATH="$(abspath $(BIN)):$$PATH" tools/mutation.sh

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/.run
