PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest -q -n 2

.PHONY: demo test test-slow lint reference notebooks

demo: $(VENV)/installed
	$(BIN)/vdrptw appendix
	$(BIN)/vdrptw solve R101 --method hea --time-limit 20

test: $(VENV)/installed-dev
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/installed-dev
	$(PYTEST) -m slow

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

reference: $(VENV)/installed-dev
	$(BIN)/python docs/build_reference.py out/reference

# A notebook runs in its own folder, so copies run in a scratch one. The PATH gives them this Python and its `vdrptw`.
notebooks: $(VENV)/installed-dev
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && cp -R examples/. "$$scratch" && \
	PATH="$(abspath $(BIN)):$$PATH" jupyter execute --timeout=300 "$$scratch"/*.ipynb

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ $(VENV)/installed
