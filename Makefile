PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint

demo: $(VENV)/installed
	$(BIN)/vdrptw appendix
	$(BIN)/vdrptw solve R101 --method hea --time-limit 20

# The solves compile the kernels once, and not once in each worker.
test: $(VENV)/installed-dev
	$(BIN)/python -m vdrptw solve R101 --customers 1-3 >/dev/null & plain=$$!; \
	$(BIN)/python -m vdrptw solve R101 --customers 1-3 --set vehicle.reloads=1 --method lns --iterations 1 >/dev/null && wait $$plain
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ $(VENV)/installed
