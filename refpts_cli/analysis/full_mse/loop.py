"""The full loop: the replicates of each rule, run once and spread over the workers."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from refpts_cli.analysis.closed_loop.uncertain_stock import BATCH
from refpts_cli.analysis.full_mse.checkpoint import Checkpoint, run_checksum
from refpts_cli.analysis.full_mse.design import Design
from refpts_cli.analysis.full_mse.replicate import Replicate, run_replicate
from refpts_cli.numerics import parallel, progress
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.operating_model import Trajectories, kept_year_numbers, side_by_side


def _run(design: Design, job: tuple[HarvestRule, int]) -> Replicate:
    return run_replicate(design, *job)


class FullLoop:
    """The `rule_evaluation.Loop` that refits the assessment in every year of every replicate."""

    def __init__(self, design: Design, iterations: int, checkpoint: Path | None = None) -> None:
        self._design = design
        self._iterations = iterations
        self._checkpoint = Checkpoint(checkpoint) if checkpoint else None
        self._finished: dict[HarvestRule, dict[int, Replicate]] = {}

    @property
    def fits_per_rule(self) -> int:
        """The number of assessments. The last year needs none, as no later year is advised."""
        return self._iterations * (self._design.years - 1)

    def complete(self, rules: Sequence[HarvestRule]) -> None:
        """Run those replicates of the rules that have not been run, here or before a checkpoint."""
        new_rules = [rule for rule in dict.fromkeys(rules) if rule not in self._finished]
        checkpoint = self._checkpoint
        checksums = {rule: run_checksum(self._design, rule) for rule in new_rules}
        finished = {
            rule: checkpoint.finished(checksums[rule], self._design.years) if checkpoint else {}
            for rule in new_rules
        }
        jobs = [
            (rule, number)
            for rule in new_rules
            for number in range(self._iterations)
            if number not in finished[rule]
        ]
        with progress.steps(len(jobs)) as advance:
            for (rule, number), replicate in parallel.as_done(partial(_run, self._design), jobs):
                finished[rule][number] = replicate
                if checkpoint:
                    checkpoint.add(checksums[rule], number, replicate)
                advance()
        self._finished |= finished

    def _replicates(self, rule: HarvestRule) -> list[Replicate]:
        return [self._finished[rule][number] for number in range(self._iterations)]

    def run(
        self, rules: Sequence[HarvestRule], last_years: int, first_years: int = 0
    ) -> Trajectories:
        """Manage the stock by each rule, on the same draws; return the first and the last years."""
        self.complete(rules)
        by_rule = [
            side_by_side([replicate.trajectories for replicate in self._replicates(rule)])
            for rule in rules
        ]
        kept = kept_year_numbers(self._design.years, last_years, first_years)
        return side_by_side(by_rule, axis=1).in_rows(kept)

    def at_constant_f(self, fbar: float, last_years: int, first_years: int = 0) -> Trajectories:
        """Return the first and the last years when the true F is held, with no rule."""
        kept = kept_year_numbers(self._design.years, last_years, first_years)
        models = (
            self._design.stock.operating_model(slice(first, min(first + BATCH, self._iterations)))
            for first in range(0, self._iterations, BATCH)
        )
        return side_by_side([model.at_constant_f(fbar, kept) for model in models])

    def failed_fits(self, rule: HarvestRule) -> int:
        """Return the number of a rule's assessments that did not converge."""
        self.complete([rule])
        return int(np.sum([replicate.failed_fits for replicate in self._replicates(rule)]))
