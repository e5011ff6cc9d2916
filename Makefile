# Every target sets up what it needs in .venv. Only Python 3.11 or later and make are required.
PYTHON ?= python3
SIZE ?= quick
BIN := .venv/bin

.PHONY: test lint demo docs paper bench calibration

test: .venv/test.installed
	$(BIN)/pytest -n auto --dist loadgroup

lint: .venv/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

demo: .venv/examples.installed
	$(BIN)/python examples/enso_map.py --output output

docs: .venv/docs.installed
	$(BIN)/mkdocs build --strict

paper: .venv/examples.installed
	$(BIN)/python examples/paper/run.py --size $(SIZE) --output output/paper

bench: .venv/bench.installed
	$(BIN)/python benchmarks/speed.py

calibration: .venv/examples.installed
	$(BIN)/python benchmarks/calibration.py

.venv/pip.installed:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	touch $@

.venv/examples.installed: pyproject.toml .venv/pip.installed
	$(BIN)/python -m pip install --quiet --editable ".[examples]"
	touch $@

.venv/%.installed: pyproject.toml .venv/pip.installed
	$(BIN)/python -m pip install --quiet --editable ".[examples,cluster]" --group $*
	touch $@
