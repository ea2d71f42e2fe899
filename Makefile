PYTHON ?= python3
VENV ?= .venv
OUT ?= results
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: paper test wheel-check bench clean

paper: $(VENV)/.run
	$(BIN)/fdscope paper --out $(OUT)

test: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python
	$(BIN)/pytest -q -n 2

# Build the wheel, install it alone in a new environment, and run it away from the checkout.
wheel-check: $(VENV)/.test
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(BIN)/python -m build --outdir "$$scratch" . >"$$scratch/log" 2>&1 || { cat "$$scratch/log"; exit 1; }; \
	$(PYTHON) -m venv "$$scratch/env"; cd "$$scratch"; \
	env/bin/python -m pip install --quiet --disable-pip-version-check ./*.whl; \
	env/bin/fdscope paper --out results >/dev/null; test -s results/figure1.pdf; echo "the wheel works"

bench: $(VENV)/.bench
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(INSTALL) -e . && touch $@

$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(INSTALL) -e ".[$*]" && touch $@

clean:
	rm -rf $(VENV) build *.egg-info
