"""The points that a scheme, a rule or a forecast goes by: our own, or the official ones."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

from refpts_cli.analysis.inputs.dependencies import EQSIM, PER_RECRUIT, Kind, decides, kind_named
from refpts_cli.analysis.reference_points import targets
from refpts_cli.analysis.reference_points.blim_selection import AUTO
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.equilibrium.points import named
from refpts_cli.equilibrium.productivity import NEW_ZEALAND_TARGETS, THRESHOLD_FRACTION
from refpts_cli.equilibrium.status_schemes import SCHEMES
from refpts_cli.results.estimates import Estimate, Estimates, Origin, Unavailable, undefined
from refpts_cli.settings.key_tracking import from_text
from refpts_cli.settings.stock_keys import Advice, split_names


def _eqsim_is_users(analysis: StockAnalysis) -> bool:
    """Whether the user asked for EqSim's points, as against meeting them as a default."""
    fmsy = analysis.given.stochastic.get(EQSIM, {}).get("fmsy")
    if fmsy and fmsy.source.made_under is not None:
        keys = fmsy.source.made_under
        return keys.get("fp05.method") == EQSIM or any(key.startswith("eqsim.") for key in keys)
    chosen = analysis.inputs.chosen
    is_asked = "fp05.method" in chosen or any(key.startswith("eqsim.") for key in chosen)
    return analysis.stock.has_ages and is_asked and analysis.asked_projection == EQSIM


def _blim_is_users(analysis: StockAnalysis) -> bool:
    """Listing auto among several methods chooses none."""
    given = analysis.given_blim
    if given and given.source.origin is Origin.GIVEN:
        return True
    if given:
        keys, method = given.source.keys, from_text((given.source.made_under or {}).get("blim.method", AUTO))
    else:
        keys, method = analysis.inputs.source(Kind.BLIM).keys, analysis.settings.blim.method
    is_survey = len(names := split_names(method)) > 1 and AUTO in names
    is_chosen = any(decides(key, Kind.BLIM) and key != "blim.resamples" for key in keys)
    return "blim.ices_type" in keys or (is_chosen and not is_survey and names != ["all"])


def official_limits(analysis: StockAnalysis) -> Estimates:
    """Blim and its own Bpa: the official ones, unless the user gave or chose others."""
    inputs = analysis.inputs
    if _blim_is_users(analysis) or _eqsim_is_users(analysis) or not (official := inputs.official("blim")).exists:
        return {"blim": analysis.blim, "bpa": analysis.bpa}
    given = analysis.given.limits.get("bpa")
    if given and given.source.origin is Origin.GIVEN:
        return {"blim": official, "bpa": analysis.bpa}
    source = inputs.source(Kind.BPA)

    def from_blim() -> Estimate:
        return replace(analysis.bpa_of(official).noting("from advice.blim"), source=source)

    return {"blim": official, "bpa": inputs.unless_users(source.is_users, from_blim, inputs.official("bpa"))}


def ices_point(analysis: StockAnalysis, name: str) -> Estimate:
    """The official value. EqSim's stands if the user gave or chose it, or if there are no official values at all."""
    inputs = analysis.inputs
    given = analysis.given.stochastic.get(EQSIM, {}).get(name)
    is_users = bool(given and given.source.origin is Origin.GIVEN) or _eqsim_is_users(analysis)
    if is_users or (analysis.stock.has_ages and not any(inputs.official(x).exists for x in ("blim", "fmsy", name))):
        return analysis.stochastic(EQSIM, name).noting("from eqsim")
    return inputs.official(name)


def ices_trigger(analysis: StockAnalysis) -> Estimate:
    if (trigger := ices_point(analysis, "btrigger")).exists:
        return trigger
    return replace(official_limits(analysis)["bpa"], note="Bpa, as there is no MSY Btrigger")


def new_zealand_points(analysis: StockAnalysis) -> Estimates:
    """The Harvest Strategy Standard's F and biomass targets."""
    try:
        usual = targets.usual_targets(analysis.productivity, NEW_ZEALAND_TARGETS)
    except Unavailable as lack:
        return dict.fromkeys(("btrg", "b0", "fbrp"), lack.estimate)
    f, biomass, point = named("fspr", usual.spr_percent), named("fb", usual.biomass_percent), analysis.chosen.point
    return {
        "btrg": point(f"ssb_{biomass}").noting(f"{usual.biomass_percent:g}% of B0"),
        "b0": point("b0"),
        "fbrp": point(f).noting(f).labelled(f),
    }


def _msy_points(analysis: StockAnalysis) -> Estimates:
    found = {name: analysis.chosen.point(name) for name in ("fmsy", "bmsy")}
    if all(estimate.exists for estimate in found.values()):
        return found
    return {
        "fmsy": analysis.fbrp.noting("fbrp stands in, as there is no fmsy"),
        "bmsy": analysis.btrg.noting("btrg stands in, as there is no bmsy"),
    }


def _ices_points(analysis: StockAnalysis) -> Estimates:
    f_points = {name: ices_point(analysis, name) for name in ("fmsy", "fpa", "flim")}
    return official_limits(analysis) | {"btrigger": ices_trigger(analysis)} | f_points


def _wkref_points(analysis: StockAnalysis) -> Estimates:
    return {name: getattr(analysis, name) for name in ("blim", "bpa", "bthresh", "btrg", "btrigger", "ftrg")}


_SOURCES: dict[str, Callable[[StockAnalysis], Estimates]] = {
    "wkref": _wkref_points,
    "ices": _ices_points,
    "nz": new_zealand_points,
}
# For a stock with only a series: the official values that stand for each point, with their factors.
_STAND_INS = {
    "bthresh": (("bmsy", THRESHOLD_FRACTION), ("btrigger", 1), ("bpa", 1)),
    "btrg": (("bmsy", 1),),
    "ftrg": (("fmsy", 1),),
    "fbrp": (("fmsy", 1),),
}


def _series_point(analysis: StockAnalysis, name: str) -> Estimate:
    """A stock with only a series goes by its official values, unless the user gave or chose others."""
    if name in ("blim", "bpa"):
        return official_limits(analysis)[name]
    given = analysis.given
    offered = [*given.equilibria.values(), given.targets | ({"ftrg": given.ftrg} if given.ftrg else {})]
    if name == "bthresh" and "btrg" in given.targets:
        offered.append({name: analysis.bthresh})
    if name == "ftrg" and "fbrp" in given.targets:
        offered.append({name: analysis.ftrg if analysis.ftrg.exists else analysis.fbrp})
    own = next((points[name] for points in offered if name in points and points[name].exists), None)
    official = [analysis.inputs.official(*stand_in) for stand_in in _STAND_INS.get(name, ((name, 1),))]
    return analysis.inputs.unless_users(own is not None, lambda: own or official[-1], *official)


def scheme_points(analysis: StockAnalysis, scheme: str) -> Estimates:
    names = SCHEMES[scheme].points + SCHEMES[scheme].context
    if not analysis.stock.has_ages and scheme != "ices":
        return {name: _series_point(analysis, name).labelled("") for name in names}
    found = _SOURCES.get(scheme, _msy_points)(analysis)
    return {name: found[name].labelled("") for name in names}


def requested_schemes(analysis: StockAnalysis) -> list[str]:
    names = split_names(analysis.settings.classify.scheme or analysis.settings.system)
    return list(SCHEMES) if names == ["all"] else names


def _own_point(analysis: StockAnalysis, name: str) -> Estimate:
    if name in ("btrigger", "bthresh", "btrg", "fbrp", "ftrg"):
        return cast(Estimate, getattr(analysis, name))
    if name == "fp05":
        return analysis.stochastic(analysis.projection_method, name)
    if name == "fpa":
        return undefined("set advice.fpa, or take it from EqSim with --system ices")
    if name == "flim":
        return analysis.chosen.flim(lambda: analysis.blim)
    return analysis.chosen.point(name).noting(
        f"under {analysis.chosen.model}" * (not kind_named("brp", PER_RECRUIT, name))
    )


def advice_point(analysis: StockAnalysis, name: str) -> Estimate:
    """A point as the forecast takes it: the user's, else the official one, else the system's own."""
    if name in ("blim", "bpa"):
        return official_limits(analysis)[name]
    if name not in Advice.__struct_fields__:
        return _own_point(analysis, name)
    inputs, given = analysis.inputs, analysis.given
    from_eqsim = given.stochastic.get(EQSIM, {}).get(name)
    offered = (from_eqsim, given.targets.get(name), *(points.get(name) for points in given.equilibria.values()))
    if by_hand := next((x for x in offered if x and x.source.origin is Origin.GIVEN), None):
        return by_hand
    if name == "btrigger" and "brp.trigger" in inputs.chosen:
        return analysis.btrigger
    if name not in ("bmsy", "b0"):
        is_ices = analysis.settings.system == "ices" or from_eqsim or _eqsim_is_users(analysis)
        if is_ices or inputs.official("fmsy").exists:  # our own would not belong with the official Fmsy
            return ices_trigger(analysis) if name == "btrigger" else ices_point(analysis, name)
    return inputs.unless_users(False, lambda: _own_point(analysis, name), inputs.official(name))
