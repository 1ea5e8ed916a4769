PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint types docs notebooks paper installs

run: $(VENV)/.installed
	mkdir -p out
	$(BIN)/pm-scheduling solve paper_050 --output out/schedule.json --gantt out/gantt.png
	$(BIN)/pm-scheduling check paper_050 out/schedule.json

# The kernels are compiled first, so that the test processes do not race to fill the cache.
test: $(VENV)/.installed-dev
	$(BIN)/python tests/warm_cache.py
	$(BIN)/pytest -n 2 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: $(VENV)/.installed-dev
	$(BIN)/mypy --package pm_scheduling

docs: $(VENV)/.installed-dev
	$(BIN)/mkdocs build --strict

notebooks: $(VENV)/.installed-dev
	PATH="$(abspath $(BIN)):$$PATH" jupyter execute --inplace notebooks/*.ipynb

# The paper's full protocol. Finished runs are kept in notebooks/runs, so it can be stopped and started again.
paper: $(VENV)/.installed-dev
	mkdir -p out
	PMS_BUDGET=paper PATH="$(abspath $(BIN)):$$PATH" jupyter execute --output ../out/paper notebooks/3_the_paper.ipynb

installs: $(VENV)/.installed-dev
	$(BIN)/python tests/installs.py $(PYTHONS)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.cfg | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: setup.cfg | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
