PYTHON ?= python3
VENV ?= .venv
# The mpich wheel is taken only where there is no MPI, so that it never shadows a site's own.
MPI_EXTRA := $(if $(shell command -v mpiexec),,mpich)
export PATH := $(abspath $(VENV))/bin:$(PATH)
comma := ,

.PHONY: demo test lint docs

demo: $(VENV)/.installed
	$(VENV)/bin/ostrich-hpc run demos/watershed/config.toml --workers 2 --fresh

test: $(VENV)/.installed-dev
	$(VENV)/bin/pytest -n 2 --dist worksteal

lint: $(VENV)/.installed-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

docs: $(VENV)/.installed
	$(VENV)/bin/python docs/generate.py

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(VENV)/bin/python -m pip install --quiet --editable ".$(if $(MPI_EXTRA),[mpich])"
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(VENV)/bin/python -m pip install --quiet --editable ".[dev$(if $(MPI_EXTRA),$(comma)mpich)]"
	touch $@ $(VENV)/.installed
