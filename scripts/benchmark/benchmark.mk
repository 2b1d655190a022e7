# STUDIES="scripts presets" picks some of the studies; REPEATS is the number of runs in a median.
.PHONY: benchmark
benchmark: $(READY)
	PYTHONPATH=scripts $(PYTHON_IN_VENV) -m benchmark $(STUDIES) $(if $(REPEATS),--repeats $(REPEATS))
