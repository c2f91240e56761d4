"""How Blim depends on the length of the series (van Deurs et al., sections 2.3.3 and 2.3.4)."""

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.numerics.statistics import trend
from refpts_cli.recruitment.blim_from_pairs import THRESHOLDS
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.fit import solve
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.rows import Table

SHORTEST = 10


def _estimates(analysis: StockAnalysis, sample: Sample) -> dict[str, Array]:
    """Blim for each replicate, by every method that depends on the pairs."""
    chosen, model = analysis.chosen, analysis.chosen.model
    options = chosen.options_for(model)
    methods = [name for name in THRESHOLDS if analysis.stock.has_ages or not name.startswith("conditioned")]
    estimates = {
        name: THRESHOLDS[name].estimate(sample, chosen.options_for(THRESHOLDS[name].curve or model)) for name in methods
    }
    estimates["bh51"] = np.where(estimates["bh51"] < 1e-4 * sample.pairs.ssb.min(), np.nan, estimates["bh51"])
    if analysis.stock.has_ages and CURVES[model].stationary:
        whole = solve(CURVES[model], Sample.observed(sample.pairs), options)
        curve = Relationship(
            CURVES[model], solve(CURVES[model], sample, options, whole).parameters, sample.pairs.ssb.max()
        )
        b0 = Equilibrium(chosen.schedule, curve).standing_ssb(np.zeros((1, 1)))
        estimates["b0-fraction"] = analysis.settings.blim.fraction * b0[:, 0]
    return estimates


def _long_enough(analysis: StockAnalysis) -> Pairs:
    pairs = analysis.chosen.pairs
    if len(pairs) < SHORTEST:
        raise RefptsError(f"there are {len(pairs)} stock-recruit pairs; these diagnostics start at {SHORTEST}")
    return pairs


def history_table(analysis: StockAnalysis) -> Table:
    """Blim from the first 10 pairs, the first 11, and so on."""
    pairs = _long_enough(analysis)
    lengths = range(SHORTEST, len(pairs) + 1)
    by_length = [_estimates(analysis, Sample.observed(pairs.take(slice(length)))) for length in lengths]
    return [
        {"method": method, "pairs": length, "year": pairs.years[length - 1], "blim": found[method][0]}
        | {"relative_blim": found[method][0] / pairs.ssb_scale}
        for method in by_length[0]
        for length, found in zip(lengths, by_length, strict=True)
    ]


def slope_table(analysis: StockAnalysis) -> Table:
    """Blim's slope against the number of pairs, beside SSB's against time; both over the geometric mean SSB."""
    pairs, history = analysis.chosen.pairs, history_table(analysis)
    ssb_slope, ssb_se = trend(pairs.years, pairs.ssb / pairs.ssb_scale)
    records = []
    for method in dict.fromkeys(record["method"] for record in history):
        lengths, values = np.array([(r["pairs"], r["relative_blim"]) for r in history if r["method"] == method]).T
        slope, se = trend(lengths, values)
        records.append(
            {"method": method, "blim_slope": slope, "blim_slope_se": se, "ssb_slope": ssb_slope, "ssb_slope_se": ssb_se}
        )
    return records


def precision_table(analysis: StockAnalysis) -> Table:
    """Blim's spread over resamples of each length."""
    pairs, rng, records = _long_enough(analysis), generator(analysis.settings.seed, "precision"), []
    for length in range(SHORTEST, len(pairs) + 1):
        sample = Sample.of_pairs(pairs, analysis.settings.blim.resamples, rng, length)
        for method, values in _estimates(analysis, sample).items():
            answers = values[np.isfinite(values)]
            known = answers if len(answers) > 1 else np.full(2, np.nan)
            low, median, high = np.quantile(known, [0.1, 0.5, 0.9])
            summary = {
                "mean": known.mean(),
                "p10": low,
                "median": median,
                "p90": high,
                "cv": known.std(ddof=1) / known.mean(),
            }
            records.append({"method": method, "pairs": length, **summary, "no_answer": len(values) - len(answers)})
    return sorted(records, key=lambda record: record["method"])
