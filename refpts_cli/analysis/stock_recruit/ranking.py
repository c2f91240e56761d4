"""Rank stock-recruit curves by AICc, Akaike's criterion corrected for small samples."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from refpts_cli.analysis.stock_recruit.fit_results import CurveFit
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.fit import akaike_weights
from refpts_cli.results.estimates import Estimate, word_estimate
from refpts_cli.results.labels import model_label
from refpts_cli.results.sentences import sentences


def are_comparable(fits: Mapping[str, CurveFit]) -> bool:
    """Return whether all the curves were fitted to the same pairs, as far as their rows tell."""
    counts, checksums = zip(
        *(fit.pair_count_and_checksum for fit in fits.values() if not fit.has_failed), strict=True
    )
    known_counts = set(counts) - {0}
    known_checksums = set(checksums) - {""}
    return len(known_counts) <= 1 and len(known_checksums) <= 1


def aicc_of(fits: Mapping[str, CurveFit]) -> Array:
    """Return each curve's AICc, with NaN for a curve that has none."""
    return np.array([fit.value("aicc") for fit in fits.values()])


def ranked(fits: Mapping[str, CurveFit]) -> dict[str, CurveFit]:
    """Return the fits with their AICc ranks and Akaike weights, if they can be compared."""
    aicc = aicc_of(fits)
    ranked_fits = dict(fits)
    if len(fits) <= 1 or np.isnan(aicc).all() or not are_comparable(fits):
        return ranked_fits
    ranks = np.argsort(aicc, kind="stable").argsort() + 1
    for (model, fit), rank, weight in zip(fits.items(), ranks, akaike_weights(aicc), strict=True):
        if math.isfinite(fit.value("aicc")):
            ranking = {"aicc_rank": Estimate(rank), "aicc_weight": Estimate(weight)}
            ranked_fits[model] = replace(fit, estimates=fit.estimates | ranking)
    return ranked_fits


def best_of(fits: Mapping[str, CurveFit]) -> Estimate:
    """Choose the curve with the lowest AICc, preferring one that has an equilibrium.

    The curves must have been fitted to the same pairs. The result's label is the curve's name,
    and its note is the reason.
    """
    models = list(fits)
    if len(models) == 1:
        return word_estimate(models[0], "No other stock-recruitment model was fitted.")
    aicc = aicc_of(fits)
    if np.isnan(aicc).all():
        why = fits[models[0]].estimates["aicc"].note
        raise RefptsError(sentences("No stock-recruitment model has an AICc to be ranked by.", why))
    by_aicc = [models[i] for i in np.argsort(aicc, kind="stable") if np.isfinite(aicc[i])]
    with_equilibrium = [model for model in by_aicc if CURVES[model].stationary]
    best = with_equilibrium[0] if with_equilibrium else by_aicc[0]
    reason = "This model has the lowest AICc."
    if best != by_aicc[0]:
        reason = (
            f"This model has the lowest AICc after the {model_label(by_aicc[0])}, which has no "
            "equilibrium."
        )
    if not CURVES[best].uses_ssb:
        reason += " Under this model, low SSB never reduces recruitment."
    return word_estimate(best, reason)
