"""Rank stock-recruit curves by AICc."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from refpts_cli.analysis.stock_recruit.fit_results import CurveFit
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.fit import akaike_weights
from refpts_cli.results.estimates import Estimate, word

if TYPE_CHECKING:
    pass


def are_comparable(fits: Mapping[str, CurveFit]) -> bool:
    """Whether all were fitted to the same pairs, as far as their rows tell."""
    counts, checksums = zip(*(fit.pairs for fit in fits.values() if not fit.has_failed), strict=True)
    return len(set(counts) - {0}) <= 1 and len(set(checksums) - {""}) <= 1


def _criteria(fits: Mapping[str, CurveFit]) -> Array:
    return np.array([fit.value("aicc") for fit in fits.values()])


def ranked(fits: Mapping[str, CurveFit]) -> dict[str, CurveFit]:
    """With their ranks and Akaike weights."""
    criteria, found = _criteria(fits), dict(fits)
    if len(fits) > 1 and not np.isnan(criteria).all() and are_comparable(fits):
        ranks = np.argsort(criteria, kind="stable").argsort() + 1
        for (model, fit), rank, weight in zip(fits.items(), ranks, akaike_weights(criteria), strict=True):
            if math.isfinite(fit.value("aicc")):
                ranking = {"aicc_rank": Estimate(rank), "aicc_weight": Estimate(weight)}
                found[model] = replace(fit, estimates=fit.estimates | ranking)
    return found


def best_of(fits: Mapping[str, CurveFit]) -> Estimate:
    """The choice among curves that were fitted to the same pairs, as a label with its reason."""
    if len(fits) == 1:
        return word(next(iter(fits)), "the only curve fitted")
    criteria = _criteria(fits)
    if np.isnan(criteria).all():
        raise RefptsError(f"no curve has an AICc to be ranked by: {next(iter(fits.values())).estimates['aicc'].note}")
    order = [list(fits)[at] for at in np.argsort(criteria, kind="stable") if np.isfinite(criteria[at])]
    best = next((model for model in order if CURVES[model].stationary), order[0])
    reason = "the lowest AICc" + ("" if best == order[0] else f" after {order[0]}, which has no equilibrium")
    return word(best, reason + ("" if CURVES[best].uses_ssb else "; under this curve low SSB never harms recruitment"))
