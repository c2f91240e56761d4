"""The points that a scheme, a rule or a forecast goes by: our own, or the official ones."""

from dataclasses import replace
from functools import partial

from refpts_cli.analysis.inputs.dependencies import EQSIM, PER_RECRUIT, decides, kind_named
from refpts_cli.analysis.management.point_lookup import (
    PointSets,
    estimated_point,
    new_zealand_point,
)
from refpts_cli.analysis.reference_points.blim_selection import AUTO
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.equilibrium.productivity import THRESHOLD_FRACTION
from refpts_cli.results.estimates import Estimate, Estimates, Origin
from refpts_cli.settings.effects import Kind
from refpts_cli.settings.key_tracking import from_text
from refpts_cli.settings.stock_keys import Advice, split_names


def _eqsim_is_users(analysis: StockAnalysis) -> bool:
    """Whether the user asked for EqSim's points, as against meeting them as a default."""
    fmsy = analysis.given.stochastic.get(EQSIM, {}).get("fmsy")
    if fmsy and fmsy.source.made_under is not None:
        keys = fmsy.source.made_under
        return keys.get("fp05.method") == EQSIM or any(key.startswith("eqsim.") for key in keys)
    chosen = analysis.inputs.keys_set
    is_asked = "fp05.method" in chosen or any(key.startswith("eqsim.") for key in chosen)
    return analysis.stock.has_ages and is_asked and analysis.stochastic.requested_method == EQSIM


def _blim_is_users(analysis: StockAnalysis) -> bool:
    """Listing auto among several methods chooses none."""
    given = analysis.limits.given_blim
    if given and given.source.origin is Origin.GIVEN:
        return True
    if given:
        keys, method = (
            given.source.keys,
            from_text((given.source.made_under or {}).get("blim.method", AUTO)),
        )
    else:
        keys, method = analysis.inputs.source(Kind.BLIM).keys, analysis.settings.blim.method
    is_survey = len(names := split_names(method)) > 1 and AUTO in names
    is_chosen = any(decides(key, Kind.BLIM) and key != "blim.resamples" for key in keys)
    return "blim.ices_type" in keys or (is_chosen and not is_survey and names != ["all"])


def official_limits(analysis: StockAnalysis) -> Estimates:
    """Blim and its own Bpa: the official ones, unless the user gave or chose others."""
    inputs = analysis.inputs
    if (
        _blim_is_users(analysis)
        or _eqsim_is_users(analysis)
        or not (official := inputs.official("blim")).exists
    ):
        return {"blim": analysis.limits.blim, "bpa": analysis.limits.bpa}
    given = analysis.given.limits.get("bpa")
    if given and given.source.origin is Origin.GIVEN:
        return {"blim": official, "bpa": analysis.limits.bpa}
    source = inputs.source(Kind.BPA)

    def from_blim() -> Estimate:
        return replace(analysis.limits.bpa_of(official).noting("from advice.blim"), source=source)

    return {
        "blim": official,
        "bpa": inputs.unless_users(source.is_users, from_blim, inputs.official("bpa")),
    }


def ices_point(analysis: StockAnalysis, name: str) -> Estimate:
    """The official value. EqSim's stands if the user gave or chose it, or if there are no official values at all."""
    inputs = analysis.inputs
    given = analysis.given.stochastic.get(EQSIM, {}).get(name)
    is_users = bool(given and given.source.origin is Origin.GIVEN) or _eqsim_is_users(analysis)
    if is_users or (
        analysis.stock.has_ages
        and not any(inputs.official(x).exists for x in ("blim", "fmsy", name))
    ):
        return analysis.stochastic.point(EQSIM, name).noting("from eqsim")
    return inputs.official(name)


def ices_trigger(analysis: StockAnalysis) -> Estimate:
    if (trigger := ices_point(analysis, "btrigger")).exists:
        return trigger
    return replace(official_limits(analysis)["bpa"], note="Bpa, as there is no MSY Btrigger")


# For a stock with only a series: the official values that stand for each point, with their factors.
_STAND_INS = {
    "bthresh": (("bmsy", THRESHOLD_FRACTION), ("btrigger", 1), ("bpa", 1)),
    "btrg": (("bmsy", 1),),
    "ftrg": (("fmsy", 1),),
    "fbrp": (("fmsy", 1),),
}


def series_point(analysis: StockAnalysis, name: str) -> Estimate:
    """A stock with only a series goes by its official values, unless the user gave or chose others."""
    if name in ("blim", "bpa"):
        return official_limits(analysis)[name]
    given = analysis.given
    offered = [
        *given.equilibria.values(),
        given.targets | ({"ftrg": given.ftrg} if given.ftrg else {}),
    ]
    if name == "bthresh" and "btrg" in given.targets:
        offered.append({name: analysis.targets.bthresh})
    if name == "ftrg" and "fbrp" in given.targets:
        offered.append(
            {
                name: analysis.stochastic.ftrg
                if analysis.stochastic.ftrg.exists
                else analysis.targets.fbrp
            }
        )
    own = next((points[name] for points in offered if name in points and points[name].exists), None)
    official = [
        analysis.inputs.official(*stand_in) for stand_in in _STAND_INS.get(name, ((name, 1),))
    ]
    return analysis.inputs.unless_users(own is not None, lambda: own or official[-1], *official)


def advice_point(analysis: StockAnalysis, name: str) -> Estimate:
    """A point as the forecast takes it: the user's, else the official one, else the system's own."""
    if name in ("blim", "bpa"):
        return official_limits(analysis)[name]
    if name not in Advice.__struct_fields__:
        return _own_point(analysis, name)
    inputs, given = analysis.inputs, analysis.given
    from_eqsim = given.stochastic.get(EQSIM, {}).get(name)
    offered = (
        from_eqsim,
        given.targets.get(name),
        *(points.get(name) for points in given.equilibria.values()),
    )
    if by_hand := next((x for x in offered if x and x.source.origin is Origin.GIVEN), None):
        return by_hand
    if name == "btrigger" and "brp.trigger" in inputs.keys_set:
        return analysis.targets.btrigger
    if name not in ("bmsy", "b0"):
        is_ices = analysis.settings.system == "ices" or from_eqsim or _eqsim_is_users(analysis)
        if (
            is_ices or inputs.official("fmsy").exists
        ):  # our own would not belong with the official Fmsy
            return ices_trigger(analysis) if name == "btrigger" else ices_point(analysis, name)
    return inputs.unless_users(False, lambda: _own_point(analysis, name), inputs.official(name))


def _own_point(analysis: StockAnalysis, name: str) -> Estimate:
    point = estimated_point(analysis, name)
    model = analysis.curves.chosen.model
    if (
        name != "flim"
        and kind_named("brp", model, name)
        and not kind_named("brp", PER_RECRUIT, name)
    ):
        return point.noting(f"under {model}")
    return point


def point_sets(analysis: StockAnalysis) -> PointSets:
    """Return the sets of reference points that this stock's rules and schemes can use."""

    def in_force(name: str) -> Estimate:
        if name in ("blim", "bpa"):
            return official_limits(analysis)[name]
        return ices_trigger(analysis) if name == "btrigger" else ices_point(analysis, name)

    return PointSets(
        estimated=partial(estimated_point, analysis),
        in_force=in_force,
        new_zealand=partial(new_zealand_point, analysis.curves, analysis.targets),
    )
