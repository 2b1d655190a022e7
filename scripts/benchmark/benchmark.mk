# STUDIES="scripts presets" picks some of the studies; REPEATS is the number of runs in a median.
# ONLY=3D keeps those of the three problems that have this text in their name.
.PHONY: benchmark
benchmark: $(READY)
	PYTHONPATH=scripts $(PYTHON_IN_VENV) -m benchmark $(STUDIES) $(if $(REPEATS),--repeats $(REPEATS)) \
		--only '$(ONLY)'
