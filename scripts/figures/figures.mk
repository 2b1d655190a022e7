# The paper's figures; see docs/paper.md. QUICK=1 makes coarse ones, in a folder of their own.

FIGURES_SIZE := $(if $(filter-out 0,$(QUICK)),quick,full)
FIGURES_DIR ?= results/figures$(if $(filter quick,$(FIGURES_SIZE)),-quick)
FIGURES_PATH := PYTHONPATH="scripts$${PYTHONPATH:+:$$PYTHONPATH}"
FIGURES_SOURCES := $(addprefix scripts/figures/,__main__.py job.py grids.py network.py toy.py) \
	$(wildcard scripts/figures/data/*.csv) \
	$(shell find -L poroelastic -name '*.py' -o -name '*.toml')
# This file's name stands for the settings, so that other settings put the figures out of date.
FIGURES_STAMP := $(FIGURES_DIR)/cache/settings-$(firstword $(shell \
	printf %s '$(FIGURES_SIZE) $(NP) $(subst ','\'',$(PETSC_OPTIONS))' | cksum))
figure_files = $(foreach name,$(1),$(FIGURES_DIR)/$(name).png $(FIGURES_DIR)/$(name).csv)

.PHONY: figures figure-5-1 table-5-1 figure-5-2 figure-5-3 figure-network-convergence \
	figure-schemes docs-figures
# Runs side by side would spoil each other's timings.
.NOTPARALLEL:

figures: figure-5-3 figure-5-2 figure-5-1 figure-schemes table-5-1
figure-5-1: $(call figure_files,figure_5_1)
figure-5-2: $(call figure_files,figure_5_2)
figure-5-3: $(call figure_files,figure_5_3)
figure-schemes: $(call figure_files,figure_schemes)
figure-network-convergence: $(call figure_files,figure_network_convergence)
table-5-1: figure-network-convergence $(call figure_files,table_5_1)

$(FIGURES_DIR)/%.png $(FIGURES_DIR)/%.csv: scripts/figures/%.py $(FIGURES_SOURCES) \
		$(FIGURES_STAMP) | $(READY)
	$(FIGURES_PATH) $(LAUNCH) -m mpi4py -m figures $* $(FIGURES_DIR) $(FIGURES_SIZE)

$(FIGURES_STAMP):
	@mkdir -p $(@D) && rm -f $(@D)/settings-* && touch $@

docs-figures: $(READY)
	$(FIGURES_PATH) $(PYTHON_IN_VENV) -m figures.publish results/figures docs
