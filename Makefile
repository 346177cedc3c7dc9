IS_SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))
# Without bytecode on disk, each of the many processes that start would compile its modules again.
unexport PYTHONDONTWRITEBYTECODE
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$p -c '$(IS_SUPPORTED)' 2>/dev/null && echo $$p && break; done)
COMMIT ?= HEAD
BIN := .venv/bin
INSTALL := $(BIN)/python deploy/install.py
# Three processes suit two cores, since the tests of live pilots mostly wait.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3
# The doctests and the rules, the scenarios from files to payments, the core's services, and two month ends.
QUICK_TESTS := shared services app cli \
	$(addprefix tests/,rules scenarios events settings cli forecast_intake scoring \
		metering/test_readings.py metering/test_corrections.py settlement/test_pay.py settlement/test_revisions.py \
		bidding/test_gates.py storage_scheduler/test_planners.py membership/test_reviews.py clock/test_leaps.py \
		runtime/test_state.py files/test_rows.py files/test_times.py files/test_publishers.py releases/test_surface.py \
		back_office/test_two_month_ends.py back_office/api/test_access.py back_office/web/test_explaining.py)

.PHONY: demo install pilot trial test test-quick test-slow lint chaos bench schemas record-release upgrade-test rehearse-containers

demo: .venv/installed-demo
	$(BIN)/fairwatt simulate --out out/demo-inputs --members 12 --days 45 --battery --late \
		--bidding expected_cost --sharing netting
	$(BIN)/fairwatt replay out/demo-inputs --out out/demo

install: .venv/installed
	@echo "Fairwatt is installed. To have the fairwatt command in this shell, run: . $(BIN)/activate"

pilot: .venv/installed
	$(BIN)/fairwatt pilot

trial: .venv/installed
	$(BIN)/fairwatt trial

test: .venv/installed-dev
	$(PYTEST) --dist loadfile -m 'not slow'

test-quick: .venv/installed-dev
	$(PYTEST) --dist loadfile -m 'not slow' $(QUICK_TESTS)

test-slow: .venv/installed-dev
	$(PYTEST) -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

chaos: .venv/installed-dev
	$(BIN)/python -m tests.faults.chaos

rehearse-containers: .venv/installed-dev
	$(BIN)/python -m tests.operations.rehearse_containers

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
	@$(or $(PYTHON),false) -c '$(IS_SUPPORTED)' || \
		{ echo "Fairwatt needs Python 3.11 to 3.14. Install one, or name it: make PYTHON=/path/to/python" >&2; exit 1; }
	$(PYTHON) -m venv .venv || { rm -f $@; exit 1; }

.venv/installed-demo: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) demo
	@touch $@

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) product
	@touch $@ .venv/installed-demo

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) dev
	@touch $@ .venv/installed .venv/installed-demo
