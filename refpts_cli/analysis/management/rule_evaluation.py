"""How harvest rules perform in closed-loop simulation (Winker et al., section 4.3).

A statistic is an array [rule, 1 + resample]: its value, and then its values in the resamples of
the iterations that give its Monte Carlo error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from refpts_cli.analysis.management.systems.definition import DesignedRule
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.equilibrium.points import Equilibrium, WantedPoints, equilibrium_points
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import monte_carlo
from refpts_cli.projection.f_scan import ACCEPTED_RISK
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.operating_model import Trajectories
from refpts_cli.projection.population import case_blocks
from refpts_cli.results.estimates import Estimate, Estimates, Unavailable, undefined, word_estimate
from refpts_cli.settings.management_keys import Simulate

_TERM_YEARS = 5  # in the short term, and again in the medium term
_TYPE_2_FRACTION_OF_B0 = 0.1
_LEAST_YIELD_RATIO = 0.95
_LEAST_PROBABILITY_ABOVE_BTHRESH = 0.5
_PROB3_CAUTION = "Monte Carlo noise biases the maximum of the annual risks slightly upwards."
_NEEDED_POINTS = {
    "yield_ratio": "the true FMSY",
    "ssb_over_bmsy": "the true BMSY",
    "p_above_bthresh": "Bthreshold",
}


class Loop(Protocol):
    """A closed-loop simulation: the shortcut, or the full loop with an assessment in it."""

    def run(
        self, rules: Sequence[HarvestRule], last_years: int, first_years: int = 0
    ) -> Trajectories:
        """Manage the stock by each rule, on the same draws; return the first and the last years."""

    def at_constant_f(self, fbar: float, last_years: int, first_years: int = 0) -> Trajectories:
        """Return the first and the last years when the true F is held, with no rule."""


class Term(NamedTuple):
    """A period over which rules are judged, as rows of the kept years."""

    suffix: str  # of its statistics' names
    rows: slice

    @property
    def with_year_before(self) -> slice:
        """The rows with the one before them, if any, which serves the first change in catch."""
        return slice(max(self.rows.start - 1, 0), self.rows.stop)


@dataclass(frozen=True)
class TrueStock:
    """The simulation, with the true reference points that rules are judged against."""

    loop: Loop
    iterations: int
    blim: float
    type_1_blim: float  # the breakpoint of the conditioned hockey stick
    type_2_blim: float  # a tenth of B0
    bmsy: float
    landings_at_fmsy: Array  # in the kept years, [year, 1, iteration]
    first_years: int  # that are kept: those of the short and the medium term
    last_years: int  # that are kept: the judged years, and the one before them

    @property
    def terms(self) -> list[Term]:
        """The judged years, and then the short and the medium term if they are kept."""
        terms = [Term("", slice(self.first_years + 1, self.first_years + self.last_years))]
        starts = range(0, self.first_years, _TERM_YEARS)
        for suffix, start in zip(("_short", "_medium"), starts, strict=False):
            terms.append(Term(suffix, slice(start, start + _TERM_YEARS)))
        return terms


def true_stock(
    curve: CurveAnalysis,
    schedule: Schedule,
    blim: float,
    options: Simulate,
    loop: Loop,
    *,
    has_early_terms: bool,
) -> TrueStock:
    """Return a simulation with the true reference points of this curve and schedule.

    With `has_early_terms`, rules are also judged in the short and the medium term, if the
    projection is long enough to hold them.
    """
    if options.judged_years >= options.years:
        raise RefptsError(
            f"simulate.judged_years must be fewer than the {options.years} years projected; "
            "lower it, or raise simulate.years"
        )
    last_years = options.judged_years + 1
    first_years = 0
    if has_early_terms:
        first_years = min(options.years // _TERM_YEARS, 2) * _TERM_YEARS

    equilibrium = Equilibrium(schedule, curve.curve_for_equilibria)
    points = equilibrium_points(equilibrium, WantedPoints(()))
    try:
        type_1_blim = curve.fitted_to_pairs("conditioned-hockey-stick").parameters["beta"]
    except Unavailable:
        type_1_blim = math.nan
    # Without an Fmsy the run is unfished, and its yield of 0 gives no ratio.
    fmsy = np.nan_to_num(points["fmsy"].item())
    return TrueStock(
        loop=loop,
        iterations=options.iterations,
        blim=blim,
        type_1_blim=type_1_blim,
        type_2_blim=_TYPE_2_FRACTION_OF_B0 * points["b0"].item(),
        bmsy=points["bmsy"].item(),
        landings_at_fmsy=loop.at_constant_f(fmsy, last_years, first_years).landings,
        first_years=first_years,
        last_years=last_years,
    )


def _risk(ssb: Array, limit: float, kind: str) -> Array:
    """Return prob1 or prob3 of SSB below a limit. Without a limit the risk is unknown, not zero."""
    risk = monte_carlo.probability(ssb < np.float32(limit), kind)
    if math.isnan(limit):
        return np.full_like(risk, np.nan)
    return risk


def _statistics(
    truth: TrueStock, designs: list[DesignedRule], kept: Trajectories, term: Term
) -> dict[str, Array]:
    """Return each performance statistic. It is NaN where its reference point does not exist."""
    run = kept.in_rows(term.rows)
    ssb = run.ssb
    statistics = {}
    limits = {"": truth.blim, "_type1": truth.type_1_blim, "_type2": truth.type_2_blim}
    for suffix, limit in limits.items():
        for kind in ("prob3", "prob1"):
            statistics[f"risk_{kind}{suffix}"] = _risk(ssb, limit, kind)

    median_ssb = monte_carlo.quantile(ssb)
    median_landings = monte_carlo.quantile(run.landings)
    msy = monte_carlo.quantile(truth.landings_at_fmsy[term.rows])
    bthresh = np.array([[design.bthresh] for design in designs])
    p_above_bthresh = monte_carlo.probability(ssb > bthresh.astype(np.float32))
    catch = kept.catch[term.with_year_before]
    total_change = np.abs(np.diff(catch, axis=0)).sum(axis=0)
    relative_change = total_change / np.maximum(catch[1:].sum(axis=0), 1e-20)
    return statistics | {
        "yield_ratio": median_landings / np.where(msy > 0, msy, np.nan),
        "p_above_bthresh": np.where(np.isnan(bthresh), np.nan, p_above_bthresh),
        "ssb_over_bmsy": median_ssb / truth.bmsy,
        "catch_variability": monte_carlo.quantile(relative_change[None]),
        "median_ssb": median_ssb,
        "median_landings": median_landings,
        "median_catch": monte_carlo.quantile(run.catch),
        "median_fbar": monte_carlo.quantile(run.fbar),
    }


def _with_limits(
    probabilities: dict[str, Array], iterations: int, years: int
) -> dict[str, list[Estimate]]:
    """Return several probabilities for each rule, with their exact binomial limits.

    The limits are costly, and many risks are alike because they are 0. So the distinct ones are
    solved together.
    """
    distinct = {row.tobytes(): row for rows in probabilities.values() for row in rows}
    estimates = monte_carlo.with_limits(np.array(list(distinct.values())), iterations, years)
    estimate_of = dict(zip(distinct, estimates, strict=True))
    return {
        name: [estimate_of[row.tobytes()] for row in rows] for name, rows in probabilities.items()
    }


def _estimates_by_rule(
    statistics: dict[str, Array], iterations: int, term: Term
) -> dict[str, list[Estimate]]:
    """Return each statistic for each rule, with its Monte Carlo error."""
    of_one_year = {name: rows for name, rows in statistics.items() if name.startswith("risk_prob3")}
    of_all_years = {
        name: rows for name, rows in statistics.items() if name.startswith(("risk_prob1", "p_"))
    }
    with_limits = _with_limits(of_one_year, iterations, years=1)
    with_limits |= _with_limits(of_all_years, iterations, years=term.rows.stop - term.rows.start)

    by_name = {}
    for name, rows in statistics.items():
        estimates = with_limits.get(name) or [monte_carlo.with_error(row) for row in rows]
        if name in of_one_year:
            estimates = [estimate.with_note(_PROB3_CAUTION) for estimate in estimates]
        point = _NEEDED_POINTS.get(name, "that Blim")
        missing = undefined(f"This statistic needs {point}, which does not exist.")
        by_name[name] = [estimate if estimate.exists else missing for estimate in estimates]
    return by_name


def evaluate(truth: TrueStock, designs: dict[str, DesignedRule]) -> dict[str, Estimates]:
    """Run rules against the true stock, and return each rule's performance statistics."""
    names = list(designs)
    kept_years = truth.first_years + truth.last_years
    performance: dict[str, Estimates] = {name: {} for name in names}
    for block in case_blocks(len(names), kept_years, truth.iterations):
        block_designs = [designs[name] for name in names[block]]
        rules = [design.rule for design in block_designs]
        kept = truth.loop.run(rules, truth.last_years, truth.first_years)
        for term in truth.terms:
            statistics = _statistics(truth, block_designs, kept, term)
            by_quantity = _estimates_by_rule(statistics, truth.iterations, term)
            for quantity, estimates in by_quantity.items():
                for name, estimate in zip(names[block], estimates, strict=True):
                    performance[name][quantity + term.suffix] = estimate
    return performance


def objectives_met(performance: Estimates) -> Estimate:
    """Count the objectives of Winker et al. that a rule meets before the first that it misses.

    In order they are a risk of at most 5%, at least 95% of MSY, and SSB above Bthresh at least
    half of the time. The label names the first that is missed.
    """
    objectives = {
        "risk": performance["risk_prob3"].value <= ACCEPTED_RISK,
        "yield": performance["yield_ratio"].value >= _LEAST_YIELD_RATIO,
        "threshold": performance["p_above_bthresh"].value >= _LEAST_PROBABILITY_ABOVE_BTHRESH,
    }
    count = 0
    label = "all"
    for objective, is_met in objectives.items():
        if not is_met:
            label = f"misses-{objective}"
            break
        count += 1

    unknown = [
        name
        for name in ("risk_prob3", "yield_ratio", "p_above_bthresh")
        if not performance[name].exists
    ]
    note = ""
    if unknown:
        note = f"An objective counts as missed because there is no {' or '.join(unknown)}."
    return Estimate(count, note=note, label=label)


def best_rule(performance: dict[str, Estimates]) -> Estimate:
    """Choose the rule that meets most objectives; among equals, the one with the highest yield.

    If no rule meets even the objective for risk, the one with the lowest risk is chosen.
    """

    def merit(name: str) -> tuple[float, float]:
        count = objectives_met(performance[name]).value
        if count:
            return count, performance[name]["median_landings"].value
        return count, -np.nan_to_num(performance[name]["risk_prob3"].value)

    best = max(performance, key=merit)
    count, _ = merit(best)
    tie_break = "highest yield" if count else "lowest risk"
    return word_estimate(
        best,
        f"This rule meets {count} of the 3 objectives, and has the {tie_break} of the rules that "
        "do.",
    )
