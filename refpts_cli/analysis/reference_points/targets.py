"""Productivity, and the targets that follow from it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from refpts_cli.analysis.inputs.dependencies import LESLIE, LIFE_TABLE
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.equilibrium import productivity
from refpts_cli.equilibrium.points import named
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95
from refpts_cli.recruitment.priors import logit_steepness, steepness_at, steepness_prior
from refpts_cli.results.estimates import Estimate, Estimates, Reason, Unavailable, or_undefined, undefined, word
from refpts_cli.results.intervals import scaled
from refpts_cli.settings.stock_keys import Brp, Settings


def _steepness(chosen: CurveAnalysis, settings: Settings) -> tuple[Array, str]:
    """The steepness for the Leslie matrix, with the ends of its interval if it has one; and its source."""
    if prior := steepness_prior(settings):
        ends = steepness_at(logit_steepness(prior.mean) + Z95 * prior.logit_sd * np.array([-1, 1]))
        return np.array([prior.mean, *np.minimum(ends, 1 - 1e-9)]), "the prior's"
    fitted = chosen.fit.estimates.get("steepness", Estimate())
    if chosen.model.endswith("beverton-holt") and 0.2 < fitted.value < 0.999:
        ends = np.clip([fitted.lower, fitted.upper], 0.2001, 0.9999) if fitted.upper > 0 else np.empty(0)
        return np.array([fitted.value, *ends]), "the fitted"
    working = chosen.solved("conditioned-beverton-holt").solution.working
    assert working is not None
    return steepness_at(working[:, 1]), "the conditioned Beverton-Holt's"


def growth_rate(chosen: CurveAnalysis, settings: Settings, method: str) -> Estimate:
    stock = chosen.history.ages
    steepness, source = _steepness(chosen, settings)
    solve = productivity.intrinsic_growth if method == LESLIE else productivity.life_table_growth
    r, *ends = solve(stock, steepness)
    if math.isnan(r):
        return undefined("the recruits replace themselves within their first year", Reason.UNBOUNDED)
    lower, upper = ends or (math.nan, math.nan)
    return Estimate(r, (upper - lower) / (2 * Z95), lower, upper, f"at {source} steepness, {steepness[0]:.3g}")


def generation_time(chosen: CurveAnalysis, method: str) -> Estimate:
    value = productivity.generation_time(chosen.history.ages, with_tail=method != LESLIE)
    return Estimate(value, note="no interval: the biology is taken as known")


def class_of(growth: Estimates) -> Estimate:
    r, generation = growth["r"], growth["generation_time"]
    if not (r.exists and generation.exists):
        return r if not r.exists else generation
    label = productivity.productivity_class(r.value, generation.value)
    return word(label, "the lower of the classes by r and by generation time")


def life_table(chosen: CurveAnalysis, settings: Settings) -> Estimates:
    """Beside the paper's Leslie matrix, which alone sets the class."""
    growth = {
        "r": or_undefined(lambda: growth_rate(chosen, settings, LIFE_TABLE)),
        "generation_time": or_undefined(lambda: generation_time(chosen, LIFE_TABLE)),
    }
    return growth | {"productivity": class_of(growth)}


def usual_targets(label: Estimate, table: dict[str, productivity.Targets]) -> productivity.Targets:
    """Raises Unavailable where the stock has no productivity class."""
    if not label.label and label.reason is not None and not label.source.is_users:
        raise Unavailable(label.note, label.reason)
    if label.label not in table:
        raise RefptsError(
            f"{label.source.place}: the productivity is {label.label!r}; its label must be low, medium or high"
        )
    return table[label.label]


def proxy(options: Brp, label: Callable[[], Estimate]) -> tuple[str, str]:
    """The name of the point that is Fbrp, and the reason."""
    if options.proxy == "msy":
        return "fmsy", "as set"
    prefix = "fspr" if options.proxy == "spr" else "fb"
    if options.percent:
        return named(prefix, options.percent), "as set"
    usual = usual_targets(label(), productivity.WKREF_TARGETS)
    percent = usual.spr_percent if prefix == "fspr" else usual.biomass_percent
    return named(prefix, percent), f"for {label().label} productivity"


def share_of_target(btrg: Estimate, fraction: Callable[[], float]) -> Estimate:
    if not btrg.exists:
        return btrg if btrg.reason is Reason.NEEDS_AGES else undefined(f"there is no Btrg: {btrg.note}", btrg.reason)
    return replace(scaled(btrg, fraction()), note=f"{fraction():g} Btrg")


def capped_target(fbrp: Estimate, fp05: Estimate) -> Estimate:
    """Ftrg, labelled with the point that it is."""
    if not fbrp.exists:
        return undefined(f"there is no Fbrp: {fbrp.note}", fbrp.reason)
    if fp05.value < fbrp.value:
        return fp05.noting("Fp05, which caps Fbrp").labelled("fp05")
    if fp05.exists or fp05.reason is Reason.RISK_NEVER_REACHED:
        return fbrp.noting("Fbrp, which Fp05 does not cap").labelled("fbrp")
    return undefined(f"there is no Fp05: {fp05.note}", fp05.reason)
