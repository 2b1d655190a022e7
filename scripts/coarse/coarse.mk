# CASES=N random columns, from the seed SEED=N on. CURE=1 also follows the warning's advice.

.PHONY: coarse-meshes

coarse-meshes: $(READY)
	PYTHONPATH=scripts $(PYTHON_IN_VENV) -m coarse $(if $(CASES),--cases $(CASES)) \
		$(if $(SEED),--seed $(SEED)) $(if $(CURE),--cure)
