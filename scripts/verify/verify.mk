# MANDEL_MESH=PATH names PyLith's mesh of Mandel's problem. Without it, that study is skipped.

.PHONY: verify

# The study "ranks" starts mpiexec itself, so it cannot run under it.
verify: $(READY)
	PYTHONPATH=scripts $(LAUNCH) -m verify --skip ranks $(if $(MANDEL_MESH),--mandel-mesh "$(MANDEL_MESH)")
	PYTHONPATH=scripts $(PYTHON_IN_VENV) -m verify ranks
