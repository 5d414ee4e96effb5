# Every target sets up what it needs in .venv. Only `bench` needs a compiler, for its C++ yardstick.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4
# A config with an option is run, and one without is simulated.
PRICED := $(shell grep -l '^option:' configs/*.yaml)
NAMES := $(basename $(notdir $(PRICED)))
SIMULATED := $(basename $(notdir $(filter-out $(PRICED),$(wildcard configs/*.yaml))))

.PHONY: run setup test lint smoke wheel figures $(NAMES) $(SIMULATED) gallery printed strong table1 accuracy bench
.NOTPARALLEL:
# The tests start many interpreters, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

run: setup
	$(BIN)/mlmc run configs/barrier.yaml

setup: .venv/with-core

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --editable '.$(if $(filter core,$*),,[$*])'
	@touch $@

test: lint
	$(PYTEST) -m 'not slow'
	@$(MAKE) --no-print-directory smoke

lint: .venv/with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

smoke: $(if $(wildcard .venv/with-test),.venv/with-test,setup)
	@out=$$(mktemp -d) && trap 'rm -rf "$$out"' EXIT && set -x && \
	ls $(PRICED) | xargs -n 6 -P 2 $(BIN)/mlmc run --quick --out "$$out" > /dev/null && \
	printf 'example:%s\n' $(SIMULATED) | xargs -n 1 -P 2 $(BIN)/mlmc simulate --eps 0.05 --out "$$out" > /dev/null && \
	$(BIN)/python examples/elliptic.py "$$out/elliptic" > /dev/null

wheel: .venv/with-test
	bash .ci/wheel

# All of results/, but for the timings that `bench` writes.
figures: $(NAMES) $(SIMULATED) gallery printed strong table1
	$(BIN)/python -m benchmarks.savings

$(NAMES): setup
	$(BIN)/mlmc run configs/$@.yaml

$(SIMULATED): setup
	$(BIN)/mlmc simulate configs/$@.yaml

# The README's four pictures.
gallery: barrier double-well american-put
	$(BIN)/mlmc sweep example:heston --over option.strike=70:130:13 --over sde.rho=-0.7,0,0.5 --fast

# What the manual's examples print.
printed: setup
	$(BIN)/python -m benchmarks.manual

strong: setup
	$(BIN)/mlmc strong configs/european.yaml

table1: setup
	$(BIN)/python -m benchmarks.$@
	$(BIN)/python -m benchmarks.$@_jumps

accuracy: .venv/with-test
	$(PYTEST) -m slow
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.driver
	$(BIN)/python -m benchmarks.search
	$(BIN)/python -m benchmarks.search_simulate

bench: .venv/with-bench
	$(BIN)/python -m benchmarks.bench
