PYTHON ?= python3
SPEC ?= default
BIN := .venv/bin
READY := .venv/.installed
MUMPS_PYTHON ?= $(BIN)/python

.PHONY: install test lint docs figures speed bench data spectra

install: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "kfbench needs Python 3.11 or later: set PYTHON=")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist worksteal -rfEs

# Download the public graphs, without which some tests are skipped.
data: $(READY)
	$(BIN)/python speed/fetch_data.py

# Write the exact spectra and counts that ship in the wheel. Some of the counts need MUMPS:
# see kfbench/bench/exact_spectra/README.md.
spectra: $(READY)
	$(BIN)/python speed/ship_spectra.py
	$(MUMPS_PYTHON) speed/ship_counts.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# Build the manual, with the Python interface and the published runs' pages, in site/.
docs: $(READY)
	$(BIN)/mkdocs build

figures: $(READY)
	$(BIN)/kfbench run "experiments/$(SPEC).toml" --out "results/$(SPEC)"
	$(BIN)/kfbench plot "results/$(SPEC)" --out "figures/$(SPEC)"

speed: $(READY)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[speed]'
	$(BIN)/python speed/peers.py
	$(BIN)/python speed/wilson.py
	$(BIN)/python speed/kernels.py
	$(BIN)/python speed/entrants.py
	$(BIN)/python speed/large.py
	$(BIN)/python speed/budget.py
	$(BIN)/python speed/costs.py
	$(BIN)/python speed/analysis.py
	$(BIN)/python speed/reading.py
	$(BIN)/python speed/compilation.py

# Another name for it.
bench: speed
