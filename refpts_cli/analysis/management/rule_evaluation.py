"""How harvest rules perform in closed-loop simulation (Winker et al., section 4.3).

A statistic is an array [rule, 1 + replicate]: its value, and then its values in the resamples of
the iterations that give its Monte Carlo error.
"""

import math
from dataclasses import dataclass

import numpy as np

from refpts_cli.analysis.management.systems.definition import DesignedRule
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.equilibrium.points import Equilibrium, WantedPoints, equilibrium_points
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import monte_carlo
from refpts_cli.projection.f_scan import ACCEPTED_RISK
from refpts_cli.projection.population import case_blocks
from refpts_cli.projection.random_future import simple_future
from refpts_cli.projection.shortcut_mse import Experiment, ManagementErrors, Trajectories
from refpts_cli.results.estimates import Estimate, Estimates, Unavailable, undefined, word_estimate
from refpts_cli.settings.management_keys import Simulate

_TYPE_2_FRACTION_OF_B0 = 0.1
_LEAST_YIELD_RATIO = 0.95
_LEAST_PROBABILITY_ABOVE_BTHRESH = 0.5
_JUDGED_AGAINST = {
    "yield_ratio": "true Fmsy",
    "ssb_over_bmsy": "true Bmsy",
    "p_above_bthresh": "Bthresh",
}


@dataclass(frozen=True)
class TrueStock:
    """The operating model, with the true reference points that rules are judged against."""

    experiment: Experiment
    blim: float
    type_1_blim: float  # the breakpoint of the conditioned hockey stick
    type_2_blim: float  # a tenth of B0
    bmsy: float
    msy: Array  # the median landings at a constant Fmsy, [1, 1 + replicate]
    judged_years: int


def true_stock(curve: CurveAnalysis, blim: float, options: Simulate, seed: int) -> TrueStock:
    """Return the operating model that starts from the stock's last year and follows this curve."""
    at_age = curve.history.required_at_age
    if options.judged_years >= options.years:
        raise RefptsError(
            f"simulate.judged_years must be fewer than the {options.years} years projected; "
            "lower it"
        )
    last_year = curve.history.projection_start()
    equilibrium = Equilibrium(curve.schedule, curve.curve_for_equilibria)
    future = simple_future(
        curve.schedule,
        curve.median_curve,
        curve.variability,
        options.years,
        options.iterations,
        seed,
    )
    experiment = Experiment(at_age, last_year, future, ManagementErrors.drawn(options, seed))

    points = equilibrium_points(equilibrium, WantedPoints(()))
    try:
        type_1_blim = curve.fitted_to_pairs("conditioned-hockey-stick").parameters["beta"]
    except Unavailable:
        type_1_blim = math.nan
    # Without an Fmsy the run is unfished, and its yield of 0 becomes NaN below.
    fmsy = np.nan_to_num(points["fmsy"].item())
    msy = monte_carlo.quantile(experiment.at_constant_f(fmsy, options.judged_years))
    return TrueStock(
        experiment=experiment,
        blim=blim,
        type_1_blim=type_1_blim,
        type_2_blim=_TYPE_2_FRACTION_OF_B0 * points["b0"].item(),
        bmsy=points["bmsy"].item(),
        msy=np.where(msy > 0, msy, np.nan),
        judged_years=options.judged_years,
    )


def _risk(ssb: Array, limit: float, kind: str) -> Array:
    """Return prob1 or prob3 of SSB below a limit. Without a limit the risk is unknown, not zero."""
    risk = monte_carlo.probability(ssb < np.float32(limit), kind)
    if math.isnan(limit):
        return np.full_like(risk, np.nan)
    return risk


def _statistics(
    truth: TrueStock, designs: list[DesignedRule], run: Trajectories
) -> dict[str, Array]:
    """Return each performance statistic. It is NaN where its reference point does not exist."""
    # The run's first year comes before the evaluation period, and serves the change in catch.
    ssb = run.ssb[1:]
    statistics = {}
    limits = {"": truth.blim, "_type1": truth.type_1_blim, "_type2": truth.type_2_blim}
    for suffix, limit in limits.items():
        for kind in ("prob3", "prob1"):
            statistics[f"risk_{kind}{suffix}"] = _risk(ssb, limit, kind)

    median_ssb = monte_carlo.quantile(ssb)
    median_landings = monte_carlo.quantile(run.landings[1:])
    bthresh = np.array([[design.bthresh] for design in designs])
    p_above_bthresh = monte_carlo.probability(ssb > bthresh.astype(np.float32))
    total_change = np.abs(np.diff(run.catch, axis=0)).sum(axis=0)
    relative_change = total_change / np.maximum(run.catch[1:].sum(axis=0), 1e-20)
    return statistics | {
        "yield_ratio": median_landings / truth.msy,
        "p_above_bthresh": np.where(np.isnan(bthresh), np.nan, p_above_bthresh),
        "ssb_over_bmsy": median_ssb / truth.bmsy,
        "catch_variability": monte_carlo.quantile(relative_change[None]),
        "median_ssb": median_ssb,
        "median_landings": median_landings,
        "median_fbar": monte_carlo.quantile(run.fbar[1:]),
    }


def _estimates_by_rule(name: str, statistic: Array, truth: TrueStock) -> list[Estimate]:
    """Return a statistic for each rule, with its Monte Carlo error."""
    iterations = truth.experiment.future.iterations
    if name.startswith("risk_prob3"):
        caution = "the highest of noisy yearly frequencies, so a little too high"
        estimates = [
            estimate.with_note(caution)
            for estimate in monte_carlo.with_limits(statistic, iterations, 1)
        ]
    elif name.startswith(("risk_", "p_")):
        estimates = monte_carlo.with_limits(statistic, iterations, truth.judged_years)
    else:
        estimates = [monte_carlo.with_error(values) for values in statistic]
    missing = undefined(f"there is no {_JUDGED_AGAINST.get(name, 'such Blim')} to judge it against")
    return [estimate if estimate.exists else missing for estimate in estimates]


def evaluate(truth: TrueStock, designs: dict[str, DesignedRule]) -> dict[str, Estimates]:
    """Run rules against the true stock, and return each rule's performance statistics."""
    names = list(designs)
    kept_years = truth.judged_years + 1
    performance: dict[str, Estimates] = {name: {} for name in names}
    for block in case_blocks(len(names), kept_years, truth.experiment.future.iterations):
        block_designs = [designs[name] for name in names[block]]
        run = truth.experiment.run([design.rule for design in block_designs], kept_years)
        for quantity, statistic in _statistics(truth, block_designs, run).items():
            estimates = _estimates_by_rule(quantity, statistic, truth)
            for name, estimate in zip(names[block], estimates, strict=True):
                performance[name][quantity] = estimate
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
    note = f"without a value, {' and '.join(unknown)} cannot be met" if unknown else ""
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
        best, f"meets {count} of 3 objectives, with the {tie_break} of those that do"
    )
