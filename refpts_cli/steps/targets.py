"""Productivity, and the targets that follow from it."""

import math
from dataclasses import replace

import numpy as np

from refpts_cli.equilibrium import productivity
from refpts_cli.equilibrium.points import named
from refpts_cli.errors import RefptsError
from refpts_cli.recruitment.priors import logit_steepness, steepness_at, steepness_prior
from refpts_cli.results import SELECTED, Estimate, Row, estimate_of, find, undefined
from refpts_cli.steps import curves, fitting, points
from refpts_cli.steps.analysis import NEEDS_AGES, Analysis, remembered
from refpts_cli.uncertainty import Z95, scaled

STEP = "brp"
NAMES = ("fbrp", "btrg", "btrigger", "bthresh")


def _steepness(analysis: Analysis) -> tuple[np.ndarray, str]:
    """The steepness for the Leslie matrix, with the ends of its interval if it has one; and its source."""
    if prior := steepness_prior(analysis.settings):
        ends = steepness_at(logit_steepness(prior.mean) + Z95 * prior.logit_sd * np.array([-1, 1]))
        return np.array([prior.mean, *np.minimum(ends, 1 - 1e-9)]), "the prior's"
    model = curves.chosen(analysis)
    fitted = estimate_of(curves.fit_rows(analysis), "fit-sr", model, "steepness")
    if model.endswith("beverton-holt") and 0.2 < fitted.value < 0.999:
        ends = np.clip([fitted.lower, fitted.upper], 0.2001, 0.9999) if fitted.upper > 0 else np.empty(0)
        return np.array([fitted.value, *ends]), "the fitted"
    fit = fitting.fit(analysis, "conditioned-beverton-holt", curves.options(analysis, model), model)
    assert fit.solution.working is not None
    return steepness_at(fit.solution.working[:, 1]), "the conditioned Beverton-Holt's"


@remembered
def leslie_rows(analysis: Analysis) -> list[Row]:
    stock, out = curves.history(analysis).ages, analysis.writer(STEP, "leslie")
    steepness, source = _steepness(analysis)
    r, *ends = productivity.intrinsic_growth(stock, steepness)
    lower, upper = ends or (math.nan, math.nan)
    generation = productivity.generation_time(stock)
    out.add("r", Estimate(r, (upper - lower) / (2 * Z95), lower, upper, f"at {source} steepness, {steepness[0]:.3g}"))
    out.add("generation_time", generation, "no interval: the biology is taken as known")
    if stated := analysis.settings.brp.productivity:
        out.word("productivity", stated, "set in the stock file")
    else:
        out.word(
            "productivity",
            productivity.productivity_class(r, generation),
            "the lower of the classes by r and by generation time",
        )
    return out.rows


def productivity_class(analysis: Analysis) -> str:
    label = (find(analysis.given, STEP, "leslie", "productivity") or leslie_rows(analysis)[-1]).label
    if label not in productivity.CLASSES:
        raise RefptsError(f"the given productivity is {label!r}; its label must be low, medium or high")
    return label


def biomass_name(point: str) -> str:
    return "bmsy" if point == "fmsy" else f"ssb_{point}"


def point(analysis: Analysis, name: str) -> Estimate:
    """A per-recruit point, or an equilibrium point of the chosen curve: as given, else as worked out."""
    model = curves.chosen(analysis)
    is_per_recruit = name in points.per_recruit(analysis, model)
    given = analysis.given_estimate(STEP, "per-recruit" if is_per_recruit else model, name)
    if given and (given.exists or points.RANDOM_WALK not in given.note):
        return given
    if is_per_recruit:
        return points.per_recruit(analysis, model)[name]
    estimate = points.equilibrium(analysis, model)[name]
    stationary = curves.relationship(analysis, model).curve.stationary
    return estimate if stationary else estimate.noting("if the last recruitment holds for ever")


def proxy(analysis: Analysis) -> tuple[str, str]:
    """The name of the point that is Fbrp, and the reason."""
    options, label = analysis.settings.brp, productivity_class(analysis)
    if options.proxy == "msy":
        return "fmsy", "as set"
    usual = productivity.WKREF_TARGETS[label]
    if options.proxy == "biomass" and curves.relationship(analysis, curves.chosen(analysis)).curve.kinked:
        analysis.warn("Winker et al. advise against a biomass proxy under a hockey stick")
    prefix, percent = ("fspr", usual.spr_percent) if options.proxy == "spr" else ("fb", usual.biomass_percent)
    return named(prefix, options.percent or percent), "as set" if options.percent else f"for {label} productivity"


@remembered
def rows(analysis: Analysis) -> list[Row]:
    """Each target that was given stands, and those that rest on it follow it."""
    out = analysis.writer(STEP, SELECTED)
    given = {name: analysis.given_estimate(STEP, SELECTED, name) for name in NAMES}
    if not analysis.has_ages:
        return out.add_all({name: given[name] or undefined(NEEDS_AGES) for name in NAMES})
    if all(given.values()):
        return [row for name in NAMES if (row := find(analysis.given, STEP, SELECTED, name))]
    name, reason = proxy(analysis)
    if fbrp := given["fbrp"]:
        ssb = points.system(analysis, curves.chosen(analysis)).standing_ssb(np.full((1, 1), fbrp.value)).item()
        name, btrg = (
            "given",
            Estimate(ssb, note="SSB at the given Fbrp" if ssb > 0 else "no equilibrium at the given Fbrp"),
        )
    else:
        fbrp, btrg = point(analysis, name).noting(f"{name}, {reason}"), point(analysis, biomass_name(name))
    btrg = given["btrg"] or btrg
    trigger = analysis.settings.brp.trigger or productivity.WKREF_TARGETS[productivity_class(analysis)].trigger
    out.add("fbrp", fbrp, label=name)
    out.add("btrg", btrg)
    for quantity, fraction in (("btrigger", trigger), ("bthresh", productivity.THRESHOLD_FRACTION)):
        note = f"{fraction:g} Btrg" if btrg.exists else f"there is no Btrg: {btrg.note}"
        out.add(quantity, given[quantity] or replace(scaled(btrg, fraction), note=note))
    return out.rows


def target(analysis: Analysis, name: str) -> Estimate:
    return estimate_of(rows(analysis), STEP, SELECTED, name)
