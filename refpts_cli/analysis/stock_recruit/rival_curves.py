"""The stock-recruit curves that are always fitted beside the chosen one, for comparison."""

from dataclasses import replace

from refpts_cli.analysis.uncertainty.sources import Rival
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.fit import Fit, fit_curve
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.recruitment.steepness import mean_factor
from refpts_cli.settings.stock_keys import Recruitment

RIVAL_MODELS = ("ricker", "hockey-stick")


def rivals_of(fit: Fit, curve: Relationship, *, as_means: bool) -> list[Rival]:
    """Return the chosen curve, and then Ricker's and the hockey stick on the same pairs.

    `fit` is the chosen form's fit to the pairs, and `curve` the chosen curve as equilibria use it.
    The rivals keep its cap on recruitment, and predict the mean recruitment if `as_means`.
    """
    rivals = [Rival(fit.curve.name, curve, fit.aicc)]
    for model in RIVAL_MODELS:
        if model == fit.curve.name:
            continue
        other = fit_curve(CURVES[model], fit.pairs, Recruitment())
        factor = mean_factor(other.sigma) if as_means else 1.0
        other_curve = replace(curve, curve=other.curve, parameters=other.parameters, factor=factor)
        rivals.append(Rival(model, other_curve, other.aicc))
    return rivals
