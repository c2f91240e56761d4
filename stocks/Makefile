# A pipeline with one target for each step and stock, so that a changed table reruns only what rests on it.
#   make             every step, into build/
#   make regression  compares the results with those committed in expected/
#   make accept      makes the present results the expected ones
REFPTS ?= $(firstword $(wildcard ../.venv/bin/refpts) refpts)
STOCKS ?= low medium high series
# Another processor or numpy release rounds differently, and a simulation's last digits then move.
TOLERANCE ?= --values-only --relative 0.002 --absolute 1e-6 --absolute 'p_*=0.005'

.PHONY: all regression accept fit-sr blim brp fp05 classify
.DELETE_ON_ERROR:
.SECONDARY:
.SECONDEXPANSION:

all: classify
fit-sr blim brp fp05 classify: $$(addprefix build/,$$(addsuffix /$$@.csv,$(STOCKS)))

build/%/fit-sr.csv: %/stock.toml $$(wildcard $$*/*.csv)
	$(REFPTS) fit-sr $* -o $@

build/%/blim.csv: build/%/fit-sr.csv
	$(REFPTS) blim $* --from $< -o $@

build/%/brp.csv: build/%/blim.csv
	$(REFPTS) brp $* --from $< -o $@

build/%/fp05.csv: build/%/brp.csv
	$(REFPTS) fp05 $* --from $< -o $@

build/%/classify.csv: build/%/fp05.csv
	$(REFPTS) classify $* --from $< -o $@

regression: $(STOCKS:%=regression-%)
regression-%: build/%/classify.csv
	$(REFPTS) compare expected/$*.csv $< $(TOLERANCE) --format table

accept: $(STOCKS:%=accept-%)
accept-%: build/%/classify.csv
	mkdir -p expected && cp $< expected/$*.csv
