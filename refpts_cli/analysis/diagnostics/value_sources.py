"""The headline values, each with its source and what it rests on."""

from typing import NamedTuple

from refpts_cli.analysis.inputs.dependencies import EQSIM, LESLIE, Kind
from refpts_cli.analysis.management.points_in_force import requested_schemes, scheme_points
from refpts_cli.analysis.stock_analysis import Resolver
from refpts_cli.results.estimates import SELECTED, Estimate, Origin


class Sourced(NamedTuple):
    method: str
    quantity: str
    estimate: Estimate
    rests_on: tuple[str, ...] = ()


def _own(stock: Resolver) -> list[Sourced]:
    pairs, schedule = Kind.PAIRS.value, Kind.SCHEDULE.value
    from_b0 = stock.blim.label == "b0-fraction"
    found = [
        Sourced(SELECTED, "model", stock.choice, (pairs,)),
        Sourced(
            SELECTED, "blim", stock.blim, ("model", schedule) if from_b0 else (pairs,) * (stock.blim.label != "advice")
        ),
        Sourced(SELECTED, "bpa", stock.bpa, ("blim",)),
    ]
    if not stock.stock.has_ages:
        return found
    chosen, method = stock.chosen, stock.projection_method
    proxy = ("model",) * (not stock.fbrp.label.startswith("fspr"))
    projected = (pairs, "blim") if method == EQSIM else ("model", schedule, "blim")
    if stock.settings.system == "ices" and method == EQSIM:
        bases = {
            "flim": projected,
            "btrigger": ("bpa", "fmmy"),
            "fmmy": (pairs, schedule),
            "fp05": projected,
            "fpa": (*projected, "btrigger"),
            "fmsy": ("fmmy", "fpa"),
        }
        sequence = [Sourced(EQSIM, name, stock.stochastic(EQSIM, name), basis) for name, basis in bases.items()]
        return [*found, *sequence, Sourced(SELECTED, "ftrg", stock.ftrg, ("fmsy",))]
    return [
        *found,
        *(
            Sourced(chosen.model, name, chosen.point(name), ("model", schedule))
            for name in ("b0", "fmsy", "bmsy", "msy")
        ),
        Sourced(LESLIE, "productivity", stock.productivity, (Kind.GROWTH.value,)),
        Sourced(SELECTED, "fbrp", stock.fbrp, ("productivity", schedule, *proxy)),
        Sourced(SELECTED, "btrg", stock.btrg, ("fbrp", "model", schedule)),
        Sourced(SELECTED, "btrigger", stock.btrigger, ("btrg", "productivity")),
        Sourced(SELECTED, "bthresh", stock.bthresh, ("btrg",)),
        Sourced(method, "fp05", stock.stochastic(method, "fp05"), projected),
        Sourced(SELECTED, "ftrg", stock.ftrg, ("fbrp", "fp05")),
    ]


def headline_sources(stock: Resolver) -> list[Sourced]:
    """The stock's own values, and then any others that a scheme goes by."""
    own = _own(stock)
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
        for scheme in requested_schemes(stock)
        for name, estimate in scheme_points(stock, scheme).items()
        if estimate.exists and (name, estimate.value) not in values
    ]
