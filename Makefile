# Every target sets up what it needs in a virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= build/lowest
TESTS ?= -n auto

.PHONY: demo test test-slow test-lowest doc lint bench calibrate clean
.PRECIOUS: $(VENV)/.has-%

demo: $(VENV)/.has-package
	$(BIN)/python tutorials/1_start/1_first_steps.py

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --dist worksteal -m "not slow"

test-slow: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --dist worksteal -m slow

# The oldest version of every dependency that pyproject.toml allows. Needs Python 3.11
# or 3.12, for which those have wheels. Their use of newer libraries is often deprecated.
test-lowest: $(LOWEST)/pins.txt
	NUMBA_CACHE_DIR=$(LOWEST)/numba $(LOWEST)/bin/python -m pytest -W ignore::DeprecationWarning $(TESTS)

doc: $(VENV)/.has-doc
	$(BIN)/python -m sphinx --fail-on-warning --keep-going --quiet doc doc/_build/html

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.has-bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/large_maps.py
	$(BIN)/python benchmarks/measures.py
	$(BIN)/python benchmarks/decoding.py
	$(BIN)/python benchmarks/two_stages.py
	$(BIN)/python benchmarks/follow_up.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/studies.py
	$(BIN)/python benchmarks/similarity.py

calibrate: $(VENV)/.has-package
	for study in benchmarks/null_*.py; do $(BIN)/python $$study || exit; done
	$(BIN)/python benchmarks/power.py
	$(BIN)/python benchmarks/forecasts.py

clean:
	rm -rf $(VENV) build dist *.egg-info demo.png doc/_build doc/generated doc/gallery

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter package,$*),,[$*])'
	touch $@

# Where a package has two bounds, the later one, which the tests need, applies.
$(LOWEST)/pins.txt: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	sed -n '/^dependencies/,/^test/p' $< | grep -o '"[^"]*>=[^"]*"' | tr -d '"' \
		| awk -F '>=' '{ pin[$$1] = $$2 } END { for (name in pin) print name "==" pin[name] }' > $@.new
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --requirement $@.new --editable '.[test]'
	mv $@.new $@
