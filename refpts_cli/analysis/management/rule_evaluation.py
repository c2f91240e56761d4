"""Harvest rules under feedback, judged against the true stock."""

import math
from dataclasses import dataclass

import numpy as np

from refpts_cli.analysis.history import needs_ages
from refpts_cli.analysis.inputs.dependencies import Kind, foundations
from refpts_cli.analysis.inputs.given_rows import Entry
from refpts_cli.analysis.management import harvest_rules
from refpts_cli.analysis.management.harvest_rules import Designed
from refpts_cli.analysis.reference_points.constant_f import require_bounded
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.equilibrium.points import Equilibrium, Wanted, equilibrium_points
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import monte_carlo
from refpts_cli.projection.f_scan import ACCEPTED_RISK
from refpts_cli.projection.population import case_blocks
from refpts_cli.projection.random_future import simple_world
from refpts_cli.projection.shortcut_mse import Errors, Experiment, Trajectories
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.results.estimates import Estimate, Estimates, Unavailable, undefined, word
from refpts_cli.results.stock_warnings import WarningCode


@dataclass(frozen=True)
class Truth:
    experiment: Experiment
    limits: dict[str, float]  # Blim, by the suffix of its risks' names
    bmsy: float
    msy: Array  # the median landings at a constant Fmsy, [1, 1 + replicate]
    judged_years: int


def truth_of(analysis: StockAnalysis) -> Truth:
    settings, options, chosen = analysis.settings, analysis.settings.simulate, analysis.chosen
    at_age = analysis.history.ages
    if options.judged_years >= options.years:
        raise RefptsError(f"simulate.judged_years must be fewer than the {options.years} years projected; lower it")
    last_year = analysis.history.start()
    system, noise = Equilibrium(chosen.schedule, chosen.relationship), chosen.variability
    world = simple_world(system.schedule, chosen.median, noise, options.years, options.iterations, settings.seed)
    experiment = Experiment(at_age, last_year, world, Errors.drawn(options, settings.seed))
    true = {name: value.item() for name, value in equilibrium_points(system, Wanted(())).items()}
    try:
        type1 = chosen.solved("conditioned-hockey-stick").parameters["beta"]
    except Unavailable:
        type1 = math.nan
    msy = monte_carlo.quantile(experiment.at_constant_f(np.nan_to_num(true["fmsy"]), options.judged_years))
    limits = {"": analysis.blim.value, "_type1": type1, "_type2": 0.1 * true["b0"]}
    return Truth(experiment, limits, true["bmsy"], np.where(msy > 0, msy, np.nan), options.judged_years)


def _statistics(truth: Truth, designs: list[Designed], run: Trajectories) -> dict[str, Array]:
    """Each is [rule, 1 + replicate], and NaN where what it is judged against does not exist."""
    ssb, landings, _, fbar = (values[1:] for values in run)
    found = {}
    for suffix, limit in truth.limits.items():
        for kind in ("prob3", "prob1"):
            found[f"risk_{kind}{suffix}"] = monte_carlo.probability(ssb < np.float32(limit), kind) + 0 * limit
    medians = {
        f"median_{name}": monte_carlo.quantile(x) for name, x in (("ssb", ssb), ("landings", landings), ("fbar", fbar))
    }
    thresholds = np.array([[design.bthresh] for design in designs])
    change = np.abs(np.diff(run.catch, axis=0)).sum(axis=0) / np.maximum(run.catch[1:].sum(axis=0), 1e-20)
    return found | {
        "yield_ratio": medians["median_landings"] / truth.msy,
        "p_above_bthresh": monte_carlo.probability(ssb > thresholds.astype(np.float32)) + 0 * thresholds,
        "ssb_over_bmsy": medians["median_ssb"] / truth.bmsy,
        "catch_variability": monte_carlo.quantile(change[None]),
        **medians,
    }


def _measures(name: str, statistics: Array, truth: Truth) -> list[Estimate]:
    """By rule."""
    if name.startswith(("risk", "p_")):
        pooled_years = 1 if name.startswith("risk_prob3") else truth.judged_years
        found = monte_carlo.with_limits(statistics, truth.experiment.world.iterations, pooled_years)
    else:
        found = [monte_carlo.with_error(statistic) for statistic in statistics]
    lacking = {"yield_ratio": "true Fmsy", "ssb_over_bmsy": "true Bmsy", "p_above_bthresh": "Bthresh"}
    lack = undefined(f"there is no {lacking.get(name, 'such Blim')} to judge it against")
    caution = "the highest of noisy yearly frequencies, so a little too high" * name.startswith("risk_prob3")
    return [estimate.noting(caution) if estimate.exists else lack for estimate in found]


def evaluate(truth: Truth, designs: dict[str, Designed]) -> dict[str, Estimates]:
    """Runs rules, whatever curve they were designed on, against the true stock."""
    names, kept, results = list(designs), truth.judged_years + 1, {}
    for block in case_blocks(len(names), kept, truth.experiment.world.iterations):
        own = [designs[name] for name in names[block]]
        statistics = _statistics(truth, own, truth.experiment.run([design.rule for design in own], kept))
        measures = {measure: _measures(measure, values, truth) for measure, values in statistics.items()}
        for position, name in enumerate(names[block]):
            results[name] = {measure: by_rule[position] for measure, by_rule in measures.items()}
    return results


def believing(analysis: StockAnalysis, model: str) -> StockAnalysis:
    """The stock as it looks under another curve. What the user gave stands, unless it is another curve's own."""

    def keeps(entry: Entry) -> bool:
        if entry.row.step == "fit-sr":
            return entry.row.method == model
        if entry.provenance is None:
            return entry.row.method not in CURVES or entry.row.method == model or entry.row.step == "blim"
        is_repeatable = entry.provenance.data == {analysis.stock.fingerprint}
        return not is_repeatable and (entry.row.step == "blim" or Kind.CURVE not in foundations(entry.kind))

    return analysis.variant({"recruitment.model": model, "recruitment.interval": "none"}, keeps)


def designs_for(analysis: StockAnalysis) -> tuple[dict[str, Designed], Estimates]:
    """The rules that can be run, and for each of the others the reason."""
    names, believed = harvest_rules.requested(analysis.settings), analysis
    try:
        if not analysis.stock.has_ages:
            raise needs_ages()
        require_bounded(analysis.chosen)
        analysis.history.start()
    except Unavailable as lack:
        analysis.warn(WarningCode.NO_RESULT, f"nothing can be simulated: {lack}")
        return {}, dict.fromkeys(names, lack.estimate)
    if (model := analysis.settings.simulate.rule_model) and model != analysis.chosen.model:
        believed = believing(analysis, model)
    designs, reasons = {}, {}
    for name in names:
        try:
            designs[name] = harvest_rules.design(believed, name)
        except Unavailable as lack:
            reasons[name] = lack.estimate.noting("the rule cannot be run")
    return designs, reasons


def objectives_met(measures: Estimates) -> Estimate:
    """How many of the paper's objectives are met before the first that is not, labelled with that one's name."""
    tests = {
        "risk": measures["risk_prob3"].value <= ACCEPTED_RISK,
        "yield": measures["yield_ratio"].value >= 0.95,
        "threshold": measures["p_above_bthresh"].value >= 0.5,
    }
    count, label = next(((k, f"misses-{name}") for k, (name, met) in enumerate(tests.items()) if not met), (3, "all"))
    unknown = [name for name in ("risk_prob3", "yield_ratio", "p_above_bthresh") if not measures[name].exists]
    return Estimate(count, note=f"without a value, {' and '.join(unknown)} cannot be met" * bool(unknown), label=label)


def best_rule(results: dict[str, Estimates]) -> Estimate:
    def merit(name: str) -> tuple[float, float]:
        count, measures = objectives_met(results[name]).value, results[name]
        return count, measures["median_landings"].value if count else -np.nan_to_num(measures["risk_prob3"].value)

    best = max(results, key=merit)
    count = merit(best)[0]
    return word(
        best, f"meets {count} of 3 objectives, with the {'highest yield' if count else 'lowest risk'} of those that do"
    )
