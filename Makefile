# Every target first sets up what it lacks. NP=2 runs the solver under mpiexec.

PYTHON_IN_VENV := .venv/bin/python
READY := .venv/ready
NP ?= 1

export OMP_NUM_THREADS ?= 1
ifeq ($(shell id -u),0)
export OMPI_ALLOW_RUN_AS_ROOT := 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM := 1
endif
# Let Open MPI 4 and 5 start more ranks than there are cores.
export OMPI_MCA_rmaps_base_oversubscribe := 1
export PRTE_MCA_rmaps_default_mapping_policy := :oversubscribe

# The environment has the mpiexec of a cached toolchain; an active Firedrake brings its own.
USERS_PATH := $(PATH)
export PATH := $(CURDIR)/.venv/bin:$(PATH)
MPIEXEC := env mpiexec
LAUNCH := $(if $(filter 1,$(NP)),,$(MPIEXEC) -n $(NP)) $(PYTHON_IN_VENV)
PYTEST := $(PYTHON_IN_VENV) -m pytest -q -p no:cacheprovider
PYTEST_ON_TWO := $(MPIEXEC) -n 2 $(PYTHON_IN_VENV) -m mpi4py -m pytest -q -x -p no:cacheprovider
NUMERICS := $(addprefix tests/,physics solvers preconditioners benchmarks probes soak)

.PHONY: run setup test test-long lint
.DELETE_ON_ERROR:

run: $(READY)
	$(LAUNCH) -m poroelastic run poroelastic/examples/paper-5-1.toml --overwrite
	@echo "Pictures to open:"
	@$(PYTHON_IN_VENV) -m poroelastic plot results/paper-5-1

setup: $(READY)
	@echo "Ready. Now run: . .venv/bin/activate"

$(READY): setup.cfg $(wildcard scripts/*.sh scripts/toolchain/*.*)
	@PATH="$(USERS_PATH)" bash scripts/setup.sh

test: $(READY)
	@# Two halves side by side. pytest-xdist would fork its workers from a process with MPI running.
	$(PYTEST) -m "not long" $(NUMERICS) & numerics=$$!; \
	rest=$$($(PYTEST) -m "not long" $(addprefix --ignore=,$(NUMERICS)) 2>&1); status=$$?; \
	wait $$numerics || status=1; echo "$$rest"; exit $$status
	$(PYTEST_ON_TWO) -m "two_ranks and not long"

test-long: $(READY)
	$(PYTEST) -m long
	$(PYTEST_ON_TWO) -m "two_ranks and long"

lint: $(READY)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy -p poroelastic
	.venv/bin/lint-imports

-include scripts/*/*.mk
