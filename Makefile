PYTHON ?= python3
BIN := .venv/bin
# Node.js comes from a wheel, so the machine needs none.
NPM = PATH="$(CURDIR)/$(BIN):$$PATH" npm --prefix web
# The tests run in so many processes. More than one for each core makes live scans crawl.
WORKERS ?= 2
PYTEST = PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --numprocesses $(WORKERS)
VIEWER := server/axicon_server/viewer/index.html

.PHONY: demo test quick lint format soak bench try-install try-windows install browser

demo: install
	$(BIN)/axicon demo $(ARGS)

test: install browser
	sh scripts/install_tools.sh
	sh scripts/install_numpy1.sh $(BIN)/python
	$(NPM) run test
	$(PYTEST) $(ARGS)

quick: install
	$(NPM) run test
	$(PYTEST) -m "not slow" $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python scripts/write_openapi.py web/openapi.json
	$(NPM) run check

format: install
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(NPM) run format

soak: install
	$(BIN)/python -m tests.soak $(ARGS)

bench: install browser
	$(BIN)/python -m benchmarks $(ARGS)

try-install: install browser
	$(BIN)/python -m scripts.try_install $(or $(ARGS),wheel)

try-windows: install
	$(BIN)/python -m scripts.try_windows $(ARGS)

install: $(VIEWER)

browser: install
	sh scripts/install_browser.sh $(BIN)/python

.venv/installed: pyproject.toml constraints.txt web/package-lock.json
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

$(VIEWER): .venv/installed web/index.html web/vite.config.ts $(shell find web/src -type f ! -name '*.d.ts' ! -name '*.test.*')
	$(NPM) run build
