# Each target sets up .venv by itself, given Python 3.11 or later.
PYTHON ?= python3
CORES ?= all
BIN := .venv/bin

.PHONY: demo test lint lock

demo: .venv/installed
	$(BIN)/snakemake --cores $(CORES)
	@echo "Open results/report/index.html"

test: lint
	$(BIN)/pytest --numprocesses 2 --dist worksteal

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/installed: envs/requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"aemcore needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --requirement envs/requirements.lock
	$(BIN)/pip install --no-deps --editable .
	touch $@

.venv/installed-for-tests: .venv/installed envs/requirements-test.lock
	$(BIN)/pip install --requirement envs/requirements-test.lock
	touch $@

# For maintainers, with uv on the PATH.
COMPILE := uv pip compile pyproject.toml --universal --python-version 3.11 --no-header --no-annotate
lock:
	$(COMPILE) --all-extras --output-file envs/requirements-test.lock
	$(COMPILE) --constraint envs/requirements-test.lock --output-file envs/requirements.lock
