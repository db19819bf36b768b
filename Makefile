# Each target sets up .venv first, if it is missing or pyproject.toml has changed.
PYTHON ?= python3
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := .venv/$(SCRIPTS)
LOWEST := .venv/lowest/$(SCRIPTS)
PIP := -m pip install --quiet --disable-pip-version-check

.PHONY: study test test-lowest lint docs

study: .venv/has-simstudy
	$(BIN)/simstudy run configs/wang_zhang_2016.yaml

test: .venv/has-tools
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal

# The quick tests, on the lowest versions that pyproject.toml allows. Those versions call what
# their own libraries have since deprecated.
test-lowest: .venv/lowest/has-tools
	$(LOWEST)/python -m pytest --numprocesses auto --dist worksteal -m "not slow" \
		-W ignore::DeprecationWarning

lint: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Search needs a server: `.venv/bin/mkdocs serve`, or any that serves site/.
docs: .venv/has-tools
	NO_MKDOCS_2_WARNING=1 PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/mkdocs build
	@echo "The manual is in site/index.html."

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/has-simstudy: pyproject.toml | .venv/pyvenv.cfg
	@echo "Installing simstudy and its libraries into .venv; this takes a minute or two."
	$(BIN)/python $(PIP) --editable .
	@$(BIN)/python -m compileall -q simstudy
	@touch $@

.venv/has-tools: pyproject.toml | .venv/pyvenv.cfg
	@echo "Installing simstudy and its test tools into .venv; this takes a minute or two."
	$(BIN)/python $(PIP) --upgrade --upgrade-strategy eager --editable ".[dev]"
	@$(BIN)/python -m compileall -q simstudy
	@touch $@ .venv/has-simstudy

.venv/lowest/has-tools: pyproject.toml | .venv/pyvenv.cfg
	$(PYTHON) -m venv --clear .venv/lowest
	$(PYTHON) .ci/versions.py lowest > .venv/lowest/constraints.txt
	$(LOWEST)/python $(PIP) --constraint .venv/lowest/constraints.txt --editable ".[test]" lifelines
	@touch $@
