PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test lint pins

demo: $(READY)
	$(BIN)/chainplan demo

test: $(READY)
	$(BIN)/pytest

lint: $(READY) node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

pins:
	$(BIN)/pip freeze --exclude-editable > constraints.txt

node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
