PYTHON ?= python3
IMAGE ?= svweave:0.2.0
ENGINE ?= $(shell command -v podman || command -v docker)
export PATH := $(CURDIR)/.venv/bin:$(PATH)
# Only the modules in use get bytecode, at set-up; without it, every command starts two seconds later.
unexport PYTHONDONTWRITEBYTECODE
PIP := .venv/bin/pip --quiet --disable-pip-version-check

.PHONY: setup demo test gate pytest-pipeline pytest-package lint benchmark lock container test-container test-apptainer test-slurm test-package

setup: .venv/.installed
	.venv/bin/svweave compile

.venv/.installed: requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP) install --no-compile --no-deps -r requirements.lock
	$(PIP) install --no-deps --editable .
	touch $@

.venv/.installed-dev: requirements-dev.lock .venv/.installed
	$(PIP) install --no-compile --no-deps -r requirements-dev.lock
	touch $@

# Kept apart, since numba starts more slowly where it finds SciPy.
.tools/benchmarks: requirements-benchmarks.lock .venv/.installed
	$(PIP) install --upgrade --no-deps --target $@ -r $<
	touch $@

demo: setup
	.venv/bin/svweave demo --quiet --outdir demo

lint: .venv/.installed-dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

# The pipeline's tests take as long as all the others, so they run side by side.
test: lint setup .tools/benchmarks
	$(MAKE) --no-print-directory --jobs 2 pytest-pipeline pytest-package gate

# Accuracy against benchmarks/gate/table.tsv; `make gate ARGS=--renew` writes that anew.
gate: setup .tools/benchmarks
	.venv/bin/python benchmarks/run_gate.py $(ARGS)

pytest-pipeline:
	.venv/bin/pytest -q tests/pipeline

# Kernels check no bounds, so their tests run a second time on a build that does.
pytest-package:
	.venv/bin/pytest -q --ignore=tests/pipeline
	NUMBA_BOUNDSCHECK=1 .venv/bin/pytest -q -m kernels

test-container test-apptainer test-slurm test-package: test-%: .venv/.installed-dev setup
	.venv/bin/pytest -m deployment -k $*

# The tables that the README quotes
benchmark: .tools/benchmarks setup
	.venv/bin/python benchmarks/real_reads.py $(ARGS)
	.venv/bin/python benchmarks/duplicated.py $(ARGS) --only loci
	.venv/bin/python benchmarks/human.py $(ARGS) --only loci
	.venv/bin/python benchmarks/accuracy.py $(ARGS) --only headline
	.venv/bin/python benchmarks/verdict.py $(ARGS) --only real
	.venv/bin/python benchmarks/speed.py $(ARGS) --only headline

lock:
	scripts/lock.sh $(PYTHON)

container:
	$(ENGINE) build --file containers/Dockerfile --tag $(IMAGE) .
