# DRAWS=N cases from a new first seed, or from FIRST; or those of SEEDS="1 2 3".
# SHRINK=1 simplifies each one that fails.

DRAWS ?= 500

.PHONY: soak

soak: $(READY)
	PYTHONPATH=scripts $(LAUNCH) -m soak --draws $(DRAWS) $(if $(FIRST),--first $(FIRST)) \
	$(if $(SEEDS),--seeds $(SEEDS)) $(if $(SHRINK),--shrink)
