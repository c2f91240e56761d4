"""What a study is asked, how it runs its replicates, and what it finds."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError, UsageError, suggest
from refpts_cli.execution.workers import Workers
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.estimates import Estimate, undefined
from refpts_cli.results.intervals import binomial, normal
from refpts_cli.results.rows import Row

Scenario = TypeVar("Scenario", bound=Hashable)
Measures = dict[tuple[str, str], Any]  # a number or an array, by method and quantity
_FAILURES = (RefptsError, ArithmeticError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class Finding:
    factors: dict[str, Any]
    method: str
    quantity: str
    estimate: Estimate

    def record(self) -> dict[str, Any]:
        return self.factors | {"method": self.method, "quantity": self.quantity} | self.estimate.columns()

    def row(self) -> Row:
        """The scenario stands where a stock's name would."""
        out = RowWriter(" ".join(f"{name}={level}" for name, level in self.factors.items()), "study")
        return out.row(self.method, self.quantity, self.estimate)._replace(unit="")


@dataclass
class Replicates:
    """One scenario's results. A replicate that failed outright has only its reason."""

    measures: list[Measures] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def stacked(self) -> dict[tuple[str, str], Array]:
        """[replicate, ...] by method and quantity."""
        return {key: np.array([one[key] for one in self.measures], float) for key in (self.measures or [{}])[0]}

    def coverage(self, factors: dict[str, Any]) -> list[Finding]:
        """Of measures that `judged` gave."""
        findings = []
        for (method, name), values in self.stacked().items():
            findings.append(Finding(factors, method, f"{name}_bias", median_error(values[:, 0])))
            findings.append(Finding(factors, method, f"{name}_coverage", share(values[:, 1])))
        return findings + self.counts(factors)

    def counts(self, factors: dict[str, Any]) -> list[Finding]:
        total, reason = len(self.measures) + len(self.failures), "; ".join(sorted(set(self.failures))[:2])
        return [
            Finding(factors, "all", "replicates", Estimate(total)),
            Finding(factors, "all", "failed", Estimate(len(self.failures), note=reason)),
        ]


@dataclass
class Design:
    stocks: list[Stock]
    replicates: int | None = None
    seed: int = 1
    only: list[str] = field(default_factory=list)
    workers: Workers = field(default_factory=Workers)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def chosen(self, known: Iterable[str]) -> list[str]:
        known = list(known)
        if unknown := [name for name in self.only if name not in known]:
            raise UsageError(f"--only {unknown[0]}: this study has no such part; {suggest(unknown[0], known)}")
        return self.only or known

    def one_stock(self, kind: str, suits: Callable[[Stock], bool]) -> Stock:
        if len(self.stocks) != 1 or not suits(self.stocks[0]):
            raise UsageError(f"this study takes exactly one stock, {kind}; name it after the study")
        return self.stocks[0]

    def replicate(
        self, trial: Callable[[Scenario, int], Measures], scenarios: Sequence[Scenario], usual: int, block: int
    ) -> dict[Scenario, Replicates]:
        """Each replicate draws from its own number, so blocks and workers leave the results as they are."""
        count = self.replicates or usual
        tasks = [
            (scenario, range(start, min(start + block, count)))
            for scenario in scenarios
            for start in range(0, count, block)
        ]
        results: dict[Scenario, Replicates] = defaultdict(Replicates)
        for (scenario, _), part in zip(tasks, self.workers.map(partial(_run_block, trial), tasks), strict=True):
            results[scenario].measures += part.measures
            results[scenario].failures += part.failures
        if failed := sum(len(result.failures) for result in results.values()):
            self.warnings.append(f"{failed} of {count * len(scenarios)} replicates failed; see the rows named failed")
        return results


def _run_block(trial: Callable[[Any, int], Measures], task: tuple[Any, range]) -> Replicates:
    results = Replicates()
    for number in task[1]:
        try:
            with np.errstate(all="ignore"):
                results.measures.append(trial(task[0], number))
        except _FAILURES as error:
            results.failures.append(str(error))
    return results


def summarised(values: Array, statistic: Callable[[Array], float]) -> Estimate:
    """A statistic of values[replicate, ...], with its Monte Carlo error from resampling the replicates."""
    values = values.reshape(len(values), -1)
    answers = values[np.isfinite(values).all(axis=1)]
    note = f"{len(values) - len(answers)} of {len(values)} replicates had no answer" * (len(answers) < len(values))
    if not len(answers):
        return undefined(note)
    picks = np.random.default_rng(0).integers(len(answers), size=(100, len(answers)))
    return normal(float(statistic(answers)), float(np.std([statistic(answers[pick]) for pick in picks])), note)


def judged(estimate: Estimate, true: float) -> tuple[float, float]:
    """The relative error, and whether the interval holds the truth."""
    covered = estimate.lower <= true <= estimate.upper if np.isfinite(estimate.lower + true) else np.nan
    return estimate.value / true - 1, covered


def share(events: Array) -> Estimate:
    """The share of ones among values that are 0, 1 or NaN."""
    estimate = summarised(events, np.mean)
    return binomial(estimate.value, int(np.isfinite(events).sum()), estimate.note) if estimate.exists else estimate


def median_error(errors: Array) -> Estimate:
    return summarised(errors, np.median)


def median_absolute_error(errors: Array) -> Estimate:
    return summarised(np.abs(errors), np.median)
