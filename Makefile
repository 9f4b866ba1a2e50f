PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo quick test lint pins interface

demo: $(READY)
	$(BIN)/chainplan demo

# The tests start hundreds of processes, which must not each compile the source again.
unexport PYTHONDONTWRITEBYTECODE

quick: $(READY)
	$(BIN)/pytest --numprocesses 2 tests/domain tests/gateway/files/test_cells.py tests/gateway/files/test_forms.py

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: $(READY) node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

pins:
	$(BIN)/pip freeze --exclude-editable > constraints.txt

interface: $(READY)
	$(BIN)/python -m tests.released.interface

node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
