"""A stock's productivity, and the target reference points that follow from it.

The classes and their targets are those of Winker et al. (draft), Tables 1 and 4.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from refpts_cli.analysis.inputs.dependencies import LESLIE, LIFE_TABLE
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.equilibrium import productivity
from refpts_cli.equilibrium.points import point_name
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95
from refpts_cli.recruitment.priors import logit_steepness, steepness_at, steepness_prior
from refpts_cli.results.estimates import (
    Estimate,
    Estimates,
    Reason,
    Unavailable,
    for_lack_of,
    or_undefined,
    undefined,
    word_estimate,
)
from refpts_cli.results.intervals import scaled
from refpts_cli.results.labels import label_in_sentence, point_label
from refpts_cli.settings.stock_keys import Brp, Settings


def _steepness_for_growth(chosen: CurveAnalysis, settings: Settings) -> tuple[Array, str]:
    """Return steepness, followed by its 95% limits if it has any, and words for its source.

    The prior comes first, then a fitted Beverton-Holt curve, then the conditioned one. The limits
    are kept inside (0.2, 1), where the slope at the origin is finite.
    """
    prior = steepness_prior(settings)
    if prior:
        logit_limits = logit_steepness(prior.mean) + Z95 * prior.logit_sd * np.array([-1, 1])
        limits = np.minimum(steepness_at(logit_limits), 1 - 1e-9)
        return np.array([prior.mean, *limits]), "the centre of the prior"
    fitted = chosen.fit.estimates.get("steepness", Estimate())
    if chosen.model.endswith("beverton-holt") and 0.2 < fitted.value < 0.999:
        if fitted.upper > 0:  # NaN if there is no interval
            limits = np.clip([fitted.lower, fitted.upper], 0.2001, 0.9999)
            return np.array([fitted.value, *limits]), "the fitted value"
        return np.array([fitted.value]), "the fitted value"
    working_parameters = chosen.fitted_to_pairs("conditioned-beverton-holt").solution.working
    assert working_parameters is not None
    logit = working_parameters[:, 1]  # the first column is for R0
    return steepness_at(logit), "from the Beverton-Holt model with a steepness prior"


def growth_rate(chosen: CurveAnalysis, settings: Settings, method: str) -> Estimate:
    """Estimate the intrinsic growth rate r, per year, by the Leslie matrix or the life table.

    The interval is r at the two ends of steepness's interval.
    """
    at_age = chosen.history.required_at_age
    steepness, source = _steepness_for_growth(chosen, settings)
    if method == LESLIE:
        r, *limits = productivity.intrinsic_growth(at_age, steepness)
    else:
        r, *limits = productivity.life_table_growth(at_age, steepness)
    if math.isnan(r):
        note = (
            "The growth rate is unbounded, as recruits replace themselves within their first year."
        )
        return undefined(note, Reason.UNBOUNDED)
    note = f"The growth rate uses a steepness of {steepness[0]:.3g} ({source})."
    if not limits:
        return Estimate(r, note=note)
    lower, upper = limits
    return Estimate(r, se=(upper - lower) / (2 * Z95), lower=lower, upper=upper, note=note)


def generation_time(chosen: CurveAnalysis, method: str) -> Estimate:
    """Return the mean age of unfished spawners in years, weighted by SSB per recruit."""
    years = productivity.generation_time(chosen.history.required_at_age, with_tail=method != LESLIE)
    return Estimate(years, note="There is no interval, because the biology is treated as known.")


def productivity_class_of(growth: Estimates) -> Estimate:
    """Return the productivity class as a label, or the reason why r or generation time is empty."""
    r = growth["r"]
    generation = growth["generation_time"]
    if not r.exists:
        return r
    if not generation.exists:
        return generation
    label = productivity.productivity_class(r.value, generation.value)
    return word_estimate(
        label, "This is the lower of the classes by growth rate r and by generation time."
    )


def life_table(chosen: CurveAnalysis, settings: Settings) -> Estimates:
    """Return r, generation time and their class by the Euler-Lotka equation.

    These are for comparison. The Leslie matrix of Winker et al. alone sets the stock's class.
    """
    growth = {
        "r": or_undefined(lambda: growth_rate(chosen, settings, LIFE_TABLE)),
        "generation_time": or_undefined(lambda: generation_time(chosen, LIFE_TABLE)),
    }
    return growth | {"productivity": productivity_class_of(growth)}


def usual_targets(
    productivity_class: Estimate, table: dict[str, productivity.Targets]
) -> productivity.Targets:
    """Look up a productivity class's targets. Raise Unavailable if the stock has no class."""
    label = productivity_class.label
    source = productivity_class.source
    if not label and productivity_class.reason is not None and not source.is_from_user:
        raise Unavailable(productivity_class.note, productivity_class.reason)
    if label not in table:
        raise RefptsError(
            f"{source.place}: the productivity is {label!r}; its label must be low, medium or high"
        )
    return table[label]


def fbrp_proxy(options: Brp, productivity_class: Callable[[], Estimate]) -> tuple[str, str]:
    """Return the name of the reference point that serves as Fbrp, and the reason for it."""
    if options.proxy == "msy":
        return "fmsy", "as set in brp.proxy"
    is_spr = options.proxy == "spr"
    prefix = "fspr" if is_spr else "fb"
    if options.percent:
        return point_name(prefix, options.percent), "as set in brp.percent"
    stock_class = productivity_class()
    usual = usual_targets(stock_class, productivity.WKREF_TARGETS)
    percent = usual.spr_percent if is_spr else usual.biomass_percent
    return point_name(prefix, percent), f"the default for {stock_class.label} productivity"


def share_of_target(
    btrg: Estimate, fraction: Callable[[], float], *, is_council: bool = False
) -> Estimate:
    """Return a fraction of Btrg with its interval. `fraction` is called only if Btrg exists."""
    if btrg.exists:
        share = fraction()
        target = label_in_sentence("btrg", is_council=is_council)
        return replace(scaled(btrg, share), note=f"This is {share:g} times {target}.")
    if btrg.reason is Reason.NEEDS_AGES:
        return btrg
    return for_lack_of(point_label("btrg", is_council=is_council), btrg)


def share_of_b0(b0: Estimate, share: float) -> Estimate:
    """Return a share of B0 with its interval."""
    if not b0.exists:
        return for_lack_of("B0", b0)
    return replace(scaled(b0, share), note=f"This is {100 * share:g}% of B0.")


def capped_target(fbrp: Estimate, fp05: Estimate) -> Estimate:
    """Return Ftrg = min(Fbrp, Fp05), per year, labelled with the one that it is."""
    if not fbrp.exists:
        return for_lack_of("FMSY proxy", fbrp)
    if fp05.value < fbrp.value:  # false if there is no Fp05
        return fp05.with_note("Ftarget is Fp.05, which caps the FMSY proxy.").with_label("fp05")
    if fp05.exists or fp05.reason is Reason.RISK_NEVER_REACHED:
        return fbrp.with_note("Ftarget is the FMSY proxy, which Fp.05 does not cap.").with_label(
            "fbrp"
        )
    return for_lack_of("Fp.05", fp05)
