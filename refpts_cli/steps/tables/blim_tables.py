"""How Blim depends on the length of the series (van Deurs et al., sections 2.3.3 and 2.3.4)."""

import numpy as np

from refpts_cli.analysis.inputs.precedence import UsageLog
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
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
from refpts_cli.results.estimates import Unavailable, for_lack_of
from refpts_cli.results.rows import Table

SHORTEST = 10  # pairs
_FLAT_CURVE_SHARE = 1e-4  # A BH51 below this share of the lowest SSB comes from a flat curve.


def _blim_by_method(chosen: CurveAnalysis, sample: Sample) -> dict[str, Array]:
    """Return Blim for each replicate of a sample, by every method that depends on the pairs."""
    has_ages = chosen.inputs.stock.has_ages
    blims = {}
    for method, threshold in THRESHOLDS.items():
        model = threshold.curve or chosen.model
        if has_ages or not method.startswith("conditioned"):
            blims[method] = threshold.estimate(sample, chosen.options_for(model))
    is_flat = blims["bh51"] < _FLAT_CURVE_SHARE * sample.pairs.ssb.min()
    blims["bh51"] = np.where(is_flat, np.nan, blims["bh51"])

    curve = CURVES[chosen.model]
    if has_ages and curve.stationary:
        options = chosen.options_for(chosen.model)
        start = solve(curve, Sample.observed(sample.pairs), options)
        parameters = solve(curve, sample, options, start).parameters
        relationship = Relationship(curve, parameters, sample.pairs.ssb.max())
        b0 = Equilibrium(chosen.schedule, relationship).positive_ssb(np.zeros((1, 1)))
        blims["b0-fraction"] = chosen.settings.blim.fraction * b0[:, 0]
    return blims


def _enough_pairs(chosen: CurveAnalysis) -> Pairs:
    if len(chosen.pairs) < SHORTEST:
        raise RefptsError(
            f"there are {len(chosen.pairs)} years of stock-recruitment data, and this table needs "
            f"at least {SHORTEST}"
        )
    return chosen.pairs


def history_table(analysis: StockAnalysis) -> Table:
    """List Blim from the first 10 pairs, the first 11, and so on, by each method."""
    chosen = analysis.curves.chosen
    pairs = _enough_pairs(chosen)
    by_length = {
        length: _blim_by_method(chosen, Sample.observed(pairs.take(slice(length))))
        for length in range(SHORTEST, len(pairs) + 1)
    }
    return [
        {
            "method": method,
            "pairs": length,
            "year": pairs.years[length - 1],
            "blim": blims[method][0],
            "relative_blim": blims[method][0] / pairs.ssb_scale,
        }
        for method in by_length[SHORTEST]
        for length, blims in by_length.items()
    ]


def slope_table(analysis: StockAnalysis) -> Table:
    """List Blim's slope against the number of pairs, beside the slope of SSB against time.

    Both are relative to the geometric mean SSB.
    """
    pairs = analysis.curves.chosen.pairs
    history = history_table(analysis)
    ssb_slope, ssb_slope_se = trend(pairs.years, pairs.ssb / pairs.ssb_scale)
    records = []
    for method in dict.fromkeys(record["method"] for record in history):
        of_method = [record for record in history if record["method"] == method]
        lengths = np.array([record["pairs"] for record in of_method], dtype=float)
        relative_blims = np.array([record["relative_blim"] for record in of_method])
        blim_slope, blim_slope_se = trend(lengths, relative_blims)
        records.append(
            {
                "method": method,
                "blim_slope": blim_slope,
                "blim_slope_se": blim_slope_se,
                "ssb_slope": ssb_slope,
                "ssb_slope_se": ssb_slope_se,
            }
        )
    return records


def precision_table(analysis: StockAnalysis) -> Table:
    """List the spread of Blim over bootstrap samples of each number of pairs."""
    chosen = analysis.curves.chosen
    pairs = _enough_pairs(chosen)
    rng = generator(analysis.settings.seed, "precision")
    records = []
    for length in range(SHORTEST, len(pairs) + 1):
        sample = Sample.of_pairs(pairs, analysis.settings.blim.resamples, rng, length)
        for method, blims in _blim_by_method(chosen, sample).items():
            records.append({"method": method, "pairs": length, **_spread(blims)})
    return sorted(records, key=lambda record: record["method"])


def _spread(blims: Array) -> dict[str, float]:
    """Summarise the Blims of many resamples, and count those without an answer."""
    known = blims[np.isfinite(blims)]
    no_answer = len(blims) - len(known)
    if len(known) < 2:
        known = np.full(2, np.nan)
    p10, median, p90 = np.quantile(known, [0.1, 0.5, 0.9])
    return {
        "mean": known.mean(),
        "p10": p10,
        "median": median,
        "p90": p90,
        "cv": known.std(ddof=1) / known.mean(),
        "no_answer": no_answer,
    }


def regression_table(analysis: StockAnalysis) -> Table:
    """List the corners of the segmented regression through the data that Blim is estimated from."""
    # With a log of its own, the keys that only this fit reads still count as unused.
    evidence = analysis.variant({}, keeps=lambda _: True, log=UsageLog()).limits.evidence
    try:
        parameters = evidence.solved("hockey-stick").parameters
    except Unavailable as error:
        raise RefptsError(for_lack_of("segmented regression", error.estimate).note) from None
    highest_ssb = evidence.pairs.ssb.max()
    ssb = np.array([0, min(parameters["beta"], highest_ssb), highest_ssb])
    recruits = Relationship(CURVES["hockey-stick"], parameters, highest_ssb).recruits(ssb)
    return [{"ssb": x, "recruits": y} for x, y in zip(ssb, recruits, strict=True)]
