PYTHON ?= python3
COMMIT ?= HEAD
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo pilot trial test lint chaos bench schemas record-release upgrade-test

demo: .venv/installed
	$(BIN)/fairwatt simulate --out out/demo-inputs --members 12 --days 45 --battery --bidding expected_cost --late
	$(BIN)/fairwatt replay out/demo-inputs --out out/demo

pilot: .venv/installed
	$(BIN)/fairwatt pilot

trial: .venv/installed
	$(BIN)/fairwatt trial

test: .venv/installed-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

chaos: .venv/installed-dev
	$(BIN)/python -m tests.faults.chaos

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

schemas: .venv/installed
	$(BIN)/python -m fairwatt.events.reference docs

record-release: .venv/installed
	$(BIN)/python -m tests.releases.recorder $(COMMIT)

upgrade-test: .venv/installed-dev
	$(if $(FROM),,$(error Name the release to upgrade from: make upgrade-test FROM=COMMIT))
	$(BIN)/python -m tests.releases.pilot_upgrade $(FROM) $(ONLY)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Fairwatt needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable '.[dev]'
	@touch $@ .venv/installed
