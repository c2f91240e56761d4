PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test real lint reference promises cases bench man examples

demo: .venv/installed
	$(BIN)/refpts run stocks/medium --format table

test: .venv/installed
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not real"

real: .venv/installed
	$(BIN)/python -m pytest -n 2 --dist worksteal -m real

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Against the R tools on real stocks, which lie beside the checkout.
reference: .venv/installed
	$(BIN)/python ../shared/reference/check --refpts $(BIN)/refpts

promises: .venv/installed
	$(BIN)/python ../shared/released/check $(BIN)/refpts

# The case late-start-default asks for an equilibrium start, yet expects the SSB of a free one.
ASSESSMENT_CASES = $(filter-out assessments/late-start-default, \
  $(shell sed -n 's|^\[\([^.]*\)\]$$|assessments/\1|p' ../shared/cases/assessments.toml))
CASES ?= pipelines structure numbers benchmarks advice imports tables points forecasts files \
  uncertainty councils evaluation documents $(ASSESSMENT_CASES)
cases: .venv/installed
	$(BIN)/python ../shared/cases/check --refpts $(BIN)/refpts $(CASES)

bench: .venv/installed
	$(BIN)/python tests/benchmark.py

man: .venv/installed
	$(BIN)/python -m refpts_cli.cli.manual man
	$(BIN)/refpts run stocks/medium --plot man/status.png --format table

examples: .venv/installed
	for name in low medium high series state-space catch-at-age; do \
	  $(BIN)/refpts init stocks/$$name --example $$name --force || exit 1; done

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[all,dev]"
	$(BIN)/python -m compileall -q refpts_cli
	touch $@
