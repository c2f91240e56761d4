"""The simulate step: harvest rules under feedback, judged against the true stock."""

import math
from dataclasses import dataclass

import numpy as np

from refpts_cli.equilibrium.points import Equilibrium, Wanted, equilibrium_points
from refpts_cli.errors import RefptsError
from refpts_cli.numerics import Array
from refpts_cli.projection import monte_carlo
from refpts_cli.projection.feedback import Errors, Experiment, Trajectories
from refpts_cli.projection.population import case_blocks, last_complete_year
from refpts_cli.projection.scan import ACCEPTED_RISK
from refpts_cli.projection.world import simple_world
from refpts_cli.results import SELECTED, Estimate, Row, Table, undefined
from refpts_cli.steps import assessed, blim, curves, fitting, fp05, rules
from refpts_cli.steps.analysis import Analysis, remembered
from refpts_cli.steps.fp05_tables import quantile_columns
from refpts_cli.steps.rules import Designed

STEP = "simulate"
MEASURES = (
    "risk_prob3",
    "risk_prob1",
    "yield_ratio",
    "p_above_bthresh",
    "median_ssb",
    "median_landings",
    "median_fbar",
)
Measures = dict[str, Estimate]


@dataclass(frozen=True)
class Truth:
    experiment: Experiment
    limits: dict[str, float]  # Blim, by the suffix of its risks' names
    bmsy: float
    msy: Array  # the median landings at a constant Fmsy, [1, 1 + replicate]


@remembered
def _truth(analysis: Analysis) -> Truth:
    settings, options, model = analysis.settings, analysis.settings.simulate, curves.chosen(analysis)
    stock = curves.history(analysis).ages
    if options.judged_years >= options.years:
        raise RefptsError(f"simulate.judged_years must be fewer than the {options.years} years projected; lower it")
    if (last_year := last_complete_year(stock)) is None:
        raise RefptsError(
            "no year has numbers, f and m at every age, so a projection cannot start; fill in the last year"
        )
    system = Equilibrium(assessed.schedule(analysis, model), curves.relationship(analysis, model))
    noise = curves.variability(analysis, model)
    world = simple_world(system.schedule, system.recruitment, noise, options.years, options.iterations, settings.seed)
    experiment = Experiment(stock, last_year, world, Errors.drawn(options, settings.seed))
    true = {name: value.item() for name, value in equilibrium_points(system, Wanted(())).items()}
    type1 = fitting.fit(analysis, "conditioned-hockey-stick", curves.options(analysis, model), model).parameters["beta"]
    msy = monte_carlo.quantile(experiment.at_constant_f(np.nan_to_num(true["fmsy"]), options.judged_years))
    limits = {"": blim.limit(analysis).value, "_type1": type1, "_type2": 0.1 * true["b0"]}
    return Truth(experiment, limits, true["bmsy"], np.where(msy > 0, msy, np.nan))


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


def _measure(name: str, statistic: Array) -> Estimate:
    if math.isfinite(statistic[0]):
        return monte_carlo.with_error(statistic, highest=1 if name.startswith(("risk", "p_")) else math.inf)
    lacking = {"yield_ratio": "true Fmsy", "ssb_over_bmsy": "true Bmsy", "p_above_bthresh": "Bthresh"}
    return undefined(f"there is no {lacking.get(name, 'such Blim')} to judge it against")


def evaluate(analysis: Analysis, designs: dict[str, Designed]) -> dict[str, Measures]:
    """Runs rules, whatever curve they were designed on, against this analysis' stock."""
    truth, options, names, results = _truth(analysis), analysis.settings.simulate, list(designs), {}
    for block in case_blocks(len(names), options.judged_years + 1, options.iterations):
        own = [designs[name] for name in names[block]]
        statistics = _statistics(
            truth, own, truth.experiment.run([design.rule for design in own], options.judged_years + 1)
        )
        for position, name in enumerate(names[block]):
            results[name] = {measure: _measure(measure, values[position]) for measure, values in statistics.items()}
    return results


@remembered
def _designs(analysis: Analysis) -> tuple[dict[str, Designed], dict[str, str]]:
    """The rules that can be run, and for each of the others the reason."""
    names, believed = rules.requested(analysis.settings), analysis
    if reason := fp05.unprojectable(analysis):
        analysis.warn(f"nothing can be simulated: {reason}")
        return {}, dict.fromkeys(names, reason)
    if (model := analysis.settings.simulate.rule_model) and model != curves.chosen(analysis):
        given = [row for row in analysis.given_in("fit-sr") if row.method == model]
        believed = analysis.variant(given, recruitment={"model": model, "interval": "none"})
    designs, reasons = {}, {}
    for name in names:
        try:
            designs[name] = rules.design(believed, name)
        except rules.Undefined as reason_why:
            reasons[name] = str(reason_why)
    return designs, reasons


def objectives_met(measures: Measures) -> tuple[int, str]:
    """How many of the paper's objectives are met before the first that is not, and that one's name."""
    tests = {
        "risk": measures["risk_prob3"].value <= ACCEPTED_RISK,
        "yield": measures["yield_ratio"].value >= 0.95,
        "threshold": measures["p_above_bthresh"].value >= 0.5,
    }
    return next(((count, f"misses-{name}") for count, (name, met) in enumerate(tests.items()) if not met), (3, "all"))


def rows(analysis: Analysis) -> list[Row]:
    designs, reasons = _designs(analysis)
    results, written = evaluate(analysis, designs) if designs else {}, []
    source = f"from {model}" if (model := analysis.settings.simulate.rule_model) else ""
    for name in rules.requested(analysis.settings):
        out = analysis.writer(STEP, name)
        if name in reasons:
            written += out.add_all(dict.fromkeys(MEASURES, undefined(reasons[name])))
            continue
        out.add("ftrg", Estimate(float(designs[name].rule.f)).noting(designs[name].note, source))
        out.add("btrigger", float(designs[name].rule.trigger), source)
        out.add_all(results[name])
        count, label = objectives_met(results[name])
        unknown = [
            measure for measure in ("risk_prob3", "yield_ratio", "p_above_bthresh") if not results[name][measure].exists
        ]
        out.add(
            "objectives_met", count, f"without a value, {' and '.join(unknown)} cannot be met" if unknown else "", label
        )
        written += out.rows
    if len(results) > 1:
        out = analysis.writer(STEP, SELECTED)
        best = max(results, key=lambda name: _merit(results[name]))
        count = objectives_met(results[best])[0]
        out.word(
            "rule",
            best,
            f"meets {count} of 3 objectives, with the {'highest yield' if count else 'lowest risk'} of those that do",
        )
        written += out.rows
    return written


def _merit(measures: Measures) -> tuple[int, float]:
    count = objectives_met(measures)[0]
    return count, measures["median_landings"].value if count else -np.nan_to_num(measures["risk_prob3"].value)


def trajectory_table(analysis: Analysis) -> Table:
    """For each rule and year, the risk and quantiles over the iterations."""
    designs, options, records = _designs(analysis)[0], analysis.settings.simulate, []
    names = list(designs)
    for block in case_blocks(len(names), options.years, options.iterations):
        truth = _truth(analysis)
        run = truth.experiment.run([designs[name].rule for name in names[block]], options.years)
        columns = {"risk": (run.ssb < truth.limits[""]).mean(axis=-1) + 0 * truth.limits[""]}
        for measure, values in run._asdict().items():
            columns |= quantile_columns(measure, values)
        first = int(truth.experiment.stock.years[truth.experiment.last_year]) + 1
        records += [
            {"rule": name, "year": first + year} | {column: x[year, position] for column, x in columns.items()}
            for position, name in enumerate(names[block])
            for year in range(options.years)
        ]
    return records
