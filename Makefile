# Each target makes the virtual environment that it needs.
PYTHON ?= python3
SYSTEM_PYTHON ?= /usr/bin/python3
VENV := .venv
MPI_VENV := .venv-mpi
# A process for each core, which BLAS's own threads would only get in the way of.
PYTEST := OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python -m pytest --numprocesses auto

# Debian's real-valued PETSc, unless you have chosen one.
PETSC_DIR ?= $(lastword $(wildcard /usr/lib/petscdir/petsc*/*-real))

.PHONY: demo test test-all test-compiled fuzz lint docs pictures paper bench test-mpi bench-mpi

demo: $(VENV)/has-demo
	$(VENV)/bin/python examples/posts.py
	$(VENV)/bin/python examples/channel_flow.py

test: $(VENV)/has-test
	$(PYTEST)

test-all: $(VENV)/has-test $(VENV)/has-vtk $(VENV)/has-files $(VENV)/has-gmsh $(VENV)/has-fast
	$(PYTEST) -m "not mpi"

test-compiled: $(VENV)/has-test $(VENV)/has-fast
	$(PYTEST) --compiled tests/flow tests/zoo

fuzz: $(VENV)/has-test
	$(VENV)/bin/python tests/io/fuzz.py

lint: $(VENV)/has-lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

docs: $(VENV)/has-docs
	$(VENV)/bin/python docs/site/build.py

pictures: $(VENV)/has-plot
	$(VENV)/bin/python docs/site/pictures.py

paper: $(VENV)/has-plot
	$(VENV)/bin/python examples/reproduce_paper.py

bench: $(VENV)/has-bench $(VENV)/has-images $(VENV)/has-gmsh
	$(VENV)/bin/python benchmarks/assembly.py
	$(VENV)/bin/python benchmarks/stokes.py
	$(VENV)/bin/python benchmarks/solids.py
	$(VENV)/bin/python benchmarks/wake.py
	$(VENV)/bin/python benchmarks/scaling.py
	$(VENV)/bin/python benchmarks/mesh_loading.py
	$(VENV)/bin/python benchmarks/porous.py

# The system's NumPy and SciPy are old ones, so the core tests run here too.
test-mpi: $(MPI_VENV)/ready
	PETSC_DIR=$(PETSC_DIR) $(MPI_VENV)/bin/python -m pytest -m "not slow"

bench-mpi: $(MPI_VENV)/ready
	PETSC_DIR=$(PETSC_DIR) $(MPI_VENV)/bin/python benchmarks/mpi.py

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(VENV)/bin/python -m pip install --quiet --editable ".[$*]"
	touch $@

# petsc4py is compiled against the system's NumPy, which pip must therefore not replace, nor SciPy.
$(MPI_VENV)/ready: pyproject.toml
	$(SYSTEM_PYTHON) -m venv --system-site-packages $(MPI_VENV)
	$(MPI_VENV)/bin/python -m pip install --quiet --editable ".[test]" \
		"numpy==$$($(SYSTEM_PYTHON) -c 'import numpy; print(numpy.__version__)')" \
		"scipy==$$($(SYSTEM_PYTHON) -c 'import scipy; print(scipy.__version__)')"
	touch $@
