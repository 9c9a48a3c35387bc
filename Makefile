PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install demo thesis-demo depth test test-lowest lint bench

install: $(INSTALLED)

$(INSTALLED): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "anesflow needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --no-deps --no-compile --requirement requirements.lock
	@echo "Compiling, which saves seconds at the start of every job"
	@$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' .venv/lib src || true
	$(BIN)/python -m pip install --no-deps --no-build-isolation --editable .
	touch $@

demo: $(INSTALLED)
	@$(BIN)/anesflow run

thesis-demo: $(INSTALLED)
	@$(BIN)/anesflow run --config studies/thesis-demo.yaml

# The folder of case*.mat files from doi:10.6084/m9.figshare.5589841.v1
FIGSHARE ?= $(HOME)/Downloads/5589841
PACKAGED := src/anesflow/pretrained/depth

studies/data/figshare: | $(INSTALLED)
	$(BIN)/anesflow import figshare-bis "$(FIGSHARE)" $@

depth: $(INSTALLED) | studies/data/figshare
	$(BIN)/anesflow run --config studies/depth.yaml
	mkdir -p $(PACKAGED)
	cp $(addprefix studies/results/depth/models/depth/,card.txt model.json weights.npz) $(PACKAGED)

# Three workers keep two cores busy, as the tests of Slurm and of streams mostly wait.
test: $(INSTALLED)
	$(BIN)/python -m pytest --numprocesses 3 --dist loadgroup $(TESTS)

# The lowest versions that pyproject.toml allows, in an environment of their own.
LOWEST ?= .venv-lowest

test-lowest:
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(LOWEST)/bin/uv pip compile pyproject.toml --extra vitaldb --extra lsl --quiet --upgrade \
	  --python $(LOWEST) --resolution lowest-direct --output-file $(LOWEST)/lowest.txt
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --requirement $(LOWEST)/lowest.txt \
	  --editable '.[dev]'
	env -u PYTHONDONTWRITEBYTECODE $(LOWEST)/bin/python -m pytest $(TESTS)

BENCH ?= preparation storage topomap training batches study small_study planning growth connectivity live no_signal large amplifiers delay

bench: $(INSTALLED)
	@for name in $(BENCH); do $(BIN)/python benchmarks/$$name.py || exit; done

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/lint-imports
	$(BIN)/mypy
