# Each target makes the environment that it needs, in $(VENV). PYTHON is 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

.PHONY: demo test lint test-cluster test-earlier test-wheel test-peers peers score bench figures man

demo: $(VENV)/.has-plot
	sh share/examples/demo.sh

test: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto --maxprocesses 8

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge, gridengine-master, -exec and -client, and iproute2.
test-cluster: $(VENV)/.has-test
	$(BIN)/pytest -q tests/cluster

test-earlier: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto --maxprocesses 8 tests/earlier

test-wheel: $(VENV)/.has-test
	$(BIN)/pytest -q tests/wheel

# Programs that read our peak lists. Their pins clash with ours and with each other, so each has an environment.
PEERS ?= $(VENV)-peers
PEER_nef-pipelines := 0.1.129
PEER_peakipy := 2.2.1
peers: $(PEERS)/nef-pipelines/.installed $(PEERS)/peakipy/.installed

test-peers: $(VENV)/.has-test peers
	PRCALC_PEERS=$(abspath $(PEERS)) $(BIN)/pytest -q -n auto --maxprocesses 8 tests/peers

$(PEERS)/%/.installed: | $(BIN)/python
	$(BIN)/python -m venv --without-pip $(@D)
	$(BIN)/python -m pip --python $(@D)/bin/python install -q --disable-pip-version-check --no-compile '$*==$(PEER_$*)'
	touch $@

# Needs the referee in ../shared. For a quick look: make score CASES="drawn-1:10 lab-hnco" METHODS=fit
CASES ?= measured console-1:20 drawn-1:100 traces-1:20
METHODS ?= fit,hblv
LEAST ?= 0
score: $(VENV)/.has-test
	$(BIN)/python tests/benchmarks/score.py --methods $(METHODS) --least $(LEAST) $(CASES)

# On an idle machine. BENCH names some of tests/benchmarks, such as BENCH="formulas noesy".
BENCH ?= waits formulas noesy scaling growth shards files rjmcmc pixels fit scattered ist methods projections_needed series assign backbone
bench: $(VENV)/.has-test $(VENV)/.has-bench
	for name in $(BENCH); do $(BIN)/python tests/benchmarks/$$name.py || exit 1; done

figures: $(VENV)/.has-plot
	sh share/figures/make.sh

man: $(VENV)/.has-plot
	$(BIN)/python -m prcalc.cli.manual .

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

.PRECIOUS: $(VENV)/.has-%
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -e '.[$*]'
	touch $@
