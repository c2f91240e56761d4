"""The headline values, each with its source and what it rests on."""

from typing import NamedTuple

from refpts_cli.analysis.inputs.dependencies import EQSIM, LESLIE, Kind
from refpts_cli.analysis.management.points_in_force import requested_schemes, scheme_points
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.results.estimates import Estimate, Origin
from refpts_cli.results.rows import SELECTED


class Sourced(NamedTuple):
    method: str
    quantity: str
    estimate: Estimate
    rests_on: tuple[str, ...] = ()


def _own(analysis: StockAnalysis) -> list[Sourced]:
    pairs, schedule = Kind.PAIRS.value, Kind.SCHEDULE.value
    from_b0 = analysis.blim.label == "b0-fraction"
    found = [
        Sourced(SELECTED, "model", analysis.choice, (pairs,)),
        Sourced(
            SELECTED,
            "blim",
            analysis.blim,
            ("model", schedule) if from_b0 else (pairs,) * (analysis.blim.label != "advice"),
        ),
        Sourced(SELECTED, "bpa", analysis.bpa, ("blim",)),
    ]
    if not analysis.stock.has_ages:
        return found
    chosen, method = analysis.chosen, analysis.projection_method
    proxy = ("model",) * (not analysis.fbrp.label.startswith("fspr"))
    projected = (pairs, "blim") if method == EQSIM else ("model", schedule, "blim")
    if analysis.settings.system == "ices" and method == EQSIM:
        bases = {
            "flim": projected,
            "btrigger": ("bpa", "fmmy"),
            "fmmy": (pairs, schedule),
            "fp05": projected,
            "fpa": (*projected, "btrigger"),
            "fmsy": ("fmmy", "fpa"),
        }
        sequence = [Sourced(EQSIM, name, analysis.stochastic(EQSIM, name), basis) for name, basis in bases.items()]
        return [*found, *sequence, Sourced(SELECTED, "ftrg", analysis.ftrg, ("fmsy",))]
    return [
        *found,
        *(
            Sourced(chosen.model, name, chosen.point(name), ("model", schedule))
            for name in ("b0", "fmsy", "bmsy", "msy")
        ),
        Sourced(LESLIE, "productivity", analysis.productivity, (Kind.GROWTH.value,)),
        Sourced(SELECTED, "fbrp", analysis.fbrp, ("productivity", schedule, *proxy)),
        Sourced(SELECTED, "btrg", analysis.btrg, ("fbrp", "model", schedule)),
        Sourced(SELECTED, "btrigger", analysis.btrigger, ("btrg", "productivity")),
        Sourced(SELECTED, "bthresh", analysis.bthresh, ("btrg",)),
        Sourced(method, "fp05", analysis.stochastic(method, "fp05"), projected),
        Sourced(SELECTED, "ftrg", analysis.ftrg, ("fbrp", "fp05")),
    ]


def headline_sources(analysis: StockAnalysis) -> list[Sourced]:
    """The stock's own values, and then any others that a scheme goes by."""
    own = _own(analysis)
    origins = {one.quantity: one.estimate.source.origin for one in own}
    values = {(one.quantity, one.estimate.value) for one in own}

    def described(name: str) -> str:
        return name if origins.get(name, Origin.DEFAULT) is Origin.DEFAULT else f"{name} ({origins[name]})"

    found = [
        one._replace(rests_on=() if origins[one.quantity] is Origin.GIVEN else tuple(map(described, one.rests_on)))
        for one in own
    ]
    return found + [
        Sourced(scheme, name, estimate)
        for scheme in requested_schemes(analysis)
        for name, estimate in scheme_points(analysis, scheme).items()
        if estimate.exists and (name, estimate.value) not in values
    ]
