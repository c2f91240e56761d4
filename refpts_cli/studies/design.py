"""What a study is asked to do, how it runs its replicates, and how it reports its findings."""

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
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.rows import Row
from refpts_cli.results.sentences import sentences
from refpts_cli.studies.summaries import median_of, share_of

Scenario = TypeVar("Scenario", bound=Hashable)
Factors = dict[str, Any]  # a scenario's level of each factor of the design
# What one replicate measured: a number or an array, by method and quantity.
Measures = dict[tuple[str, str], Any]
_MOST_REASONS_SHOWN = 2


@dataclass(frozen=True)
class Finding:
    """One result of a study: a quantity, for one method in one scenario."""

    factors: Factors
    method: str
    quantity: str
    estimate: Estimate

    def record(self) -> dict[str, Any]:
        """Return the finding as a record in which each factor has its own column."""
        names = {"method": self.method, "quantity": self.quantity}
        return self.factors | names | self.estimate.columns()

    def row(self) -> Row:
        """Return the finding as a result row, with the scenario in the place of a stock's name."""
        scenario = " ".join(f"{name}={level}" for name, level in self.factors.items())
        row = RowWriter(scenario, "study").row(self.method, self.quantity, self.estimate)
        return row._replace(unit="")


@dataclass
class Replicates:
    """The results of one scenario's replicates. One that failed outright leaves only its reason."""

    measures: list[Measures] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def stacked(self) -> dict[tuple[str, str], Array]:
        """Return each measure as an array [replicate, ...], by method and quantity."""
        if not self.measures:
            return {}
        return {
            key: np.array([replicate[key] for replicate in self.measures], float)
            for key in self.measures[0]
        }

    def coverage(self, factors: Factors) -> list[Finding]:
        """Return the bias and interval coverage of measures that `error_and_coverage` gave."""
        findings = []
        for (method, name), values in self.stacked().items():
            errors, is_covered = values.T
            findings.append(Finding(factors, method, f"{name}_bias", median_of(errors)))
            findings.append(Finding(factors, method, f"{name}_coverage", share_of(is_covered)))
        return findings + self.counts(factors)

    def counts(self, factors: Factors) -> list[Finding]:
        """Return how many replicates were run and how many failed."""
        total = len(self.measures) + len(self.failures)
        reasons = sentences(*sorted(set(self.failures))[:_MOST_REASONS_SHOWN])
        return [
            Finding(factors, "all", "replicates", Estimate(total)),
            Finding(factors, "all", "failed", Estimate(len(self.failures), note=reasons)),
        ]


@dataclass
class Design:
    """The user's choices for a study, and the warnings and errors that gather as it runs."""

    stocks: list[Stock]
    replicates: int | None = None  # by default, each study's own number
    seed: int = 1
    only: list[str] = field(default_factory=list)  # the parts to run; by default, all
    workers: Workers = field(default_factory=Workers)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def chosen_parts(self, all_parts: Iterable[str]) -> list[str]:
        """Return the parts of the study that --only names, or else all of them."""
        known = list(all_parts)
        for name in self.only:
            if name not in known:
                raise UsageError(
                    f"--only {name}: this study has no such part; {suggest(name, known)}"
                )
        return self.only or known

    def require_distinct_names(self) -> None:
        """Refuse stocks whose findings could not be told apart, or from those over all stocks."""
        path_by_name: dict[str, object] = {}
        for stock in self.stocks:
            if stock.name == "all":
                raise UsageError(
                    f"{stock.path} is named 'all', which this study uses for its summaries over "
                    "the stocks; give the stock another name"
                )
            if stock.name in path_by_name:
                raise UsageError(
                    f"{path_by_name[stock.name]} and {stock.path} are both named {stock.name!r}; "
                    "give each its own name"
                )
            path_by_name[stock.name] = stock.path

    def single_stock(self, requirement: str, suits: Callable[[Stock], bool]) -> Stock:
        """Return the one stock that the study needs; `requirement` says in words which suit it."""
        if len(self.stocks) != 1 or not suits(self.stocks[0]):
            raise UsageError(
                f"this study takes exactly one stock, {requirement}; name it after the study"
            )
        return self.stocks[0]

    def replicate(
        self,
        trial: Callable[[Scenario, int], Measures],
        scenarios: Sequence[Scenario],
        *,
        default_count: int,
        block_size: int,
    ) -> dict[Scenario, Replicates]:
        """Call `trial` with each scenario and each replicate's number, in blocks on the workers.

        A trial must seed its draws from that number, so that the results do not depend on the
        blocks or the workers.
        """
        count = self.replicates or default_count
        blocks = [
            (scenario, range(start, min(start + block_size, count)))
            for scenario in scenarios
            for start in range(0, count, block_size)
        ]
        block_results = self.workers.map(partial(_run_block, trial), blocks)
        results: dict[Scenario, Replicates] = defaultdict(Replicates)
        for (scenario, _), block_result in zip(blocks, block_results, strict=True):
            results[scenario].measures += block_result.measures
            results[scenario].failures += block_result.failures
        failed = sum(len(replicates.failures) for replicates in results.values())
        if failed:
            self.warnings.append(
                f"{failed} of {count * len(scenarios)} replicates failed. The rows with the "
                "quantity `failed` give the reasons."
            )
        return results


def _run_block(trial: Callable[[Any, int], Measures], block: tuple[Any, range]) -> Replicates:
    """Run some replicates of one scenario, and keep the reason for each that fails."""
    scenario, numbers = block
    replicates = Replicates()
    for number in numbers:
        try:
            with np.errstate(all="ignore"):
                replicates.measures.append(trial(scenario, number))
        except RefptsError as error:
            replicates.failures.append(str(error))
        except Exception as error:
            # Simulated data pass none of the checks that a user's files do, so they can break a
            # fit in any way. That must not lose the other replicates.
            first_line = str(error).partition("\n")[0]
            replicates.failures.append(f"{type(error).__name__}: {first_line}")
    return replicates
