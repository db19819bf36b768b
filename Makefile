# Each target sets up .venv first, if it is missing or pyproject.toml has changed.
PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: study test lint

study: .venv/has-simstudy
	$(BIN)/simstudy run configs/wang_zhang_2016.yaml

test: .venv/has-tools
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal

lint: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/has-simstudy: pyproject.toml | .venv/pyvenv.cfg
	@echo "Installing simstudy and its libraries into .venv; this takes a minute or two."
	$(INSTALL) --editable .
	@$(BIN)/python -m compileall -q simstudy
	@touch $@

.venv/has-tools: pyproject.toml | .venv/pyvenv.cfg
	@echo "Installing simstudy and its test tools into .venv; this takes a minute or two."
	$(INSTALL) --editable ".[dev]"
	@$(BIN)/python -m compileall -q simstudy
	@touch $@ .venv/has-simstudy
