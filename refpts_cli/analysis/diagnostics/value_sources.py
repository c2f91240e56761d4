"""The headline values, each with its source and the results that it depends on."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from refpts_cli.analysis.inputs.dependencies import EQSIM, LESLIE, RESULTS, kind_named, kind_of_blim
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.results.estimates import Estimate, Estimates, Origin
from refpts_cli.results.rows import SELECTED
from refpts_cli.settings.effects import Kind

# These have no line of their own in the table, and are named only among the dependencies.
_BACKGROUND_KINDS = (Kind.PAIRS, Kind.SCHEDULE, Kind.SPREAD, Kind.GROWTH)
# A result that depends on one of these is said to depend on the curve and the schedule behind it.
_EQUILIBRIUM_KINDS = (Kind.B0, Kind.F_POINT, Kind.BIOMASS_POINT, Kind.PER_RECRUIT)


class SourcedValue(NamedTuple):
    """One line of the table of sources."""

    method: str
    quantity: str
    estimate: Estimate
    depends_on: tuple[str, ...] = ()


class _Headline(NamedTuple):
    kind: Kind
    method: str
    quantity: str
    estimate: Estimate


def headline_sources(
    analysis: StockAnalysis, points_by_scheme: Mapping[str, Estimates]
) -> list[SourcedValue]:
    """Return the stock's own headline values, and then any others that a status scheme uses."""
    headlines = list(_headlines(analysis))

    # The name under which each kind of result appears among the dependencies of another.
    names = {
        kind: _with_origin(kind.value, analysis.inputs.source(kind).origin)
        for kind in _BACKGROUND_KINDS
    }
    if analysis.inputs.source(Kind.B0).origin is Origin.CHOSEN:
        names[Kind.B0] = _with_origin("b0", Origin.CHOSEN)
    for headline in headlines:
        if headline.kind not in _EQUILIBRIUM_KINDS:
            name = _with_origin(headline.quantity, headline.estimate.source.origin)
            names.setdefault(headline.kind, name)

    values = [
        SourcedValue(
            headline.method, headline.quantity, headline.estimate, _dependencies(headline, names)
        )
        for headline in headlines
    ]
    listed = {(headline.quantity, headline.estimate.value) for headline in headlines}
    for scheme, points in points_by_scheme.items():
        for name, estimate in points.items():
            if estimate.exists and (name, estimate.value) not in listed:
                values.append(SourcedValue(scheme, name, estimate))
    return values


def _headlines(analysis: StockAnalysis) -> Iterator[_Headline]:
    """Yield the main results of the stock's advice system, in the order of the steps."""

    def headline(step: str, method: str, quantity: str, estimate: Estimate) -> _Headline:
        kind = kind_named(step, method, quantity)
        assert kind is not None
        return _Headline(kind, method, quantity, estimate)

    if not analysis.targets.without_curve:
        yield headline("fit-sr", SELECTED, "model", analysis.curves.choice)
    if analysis.inputs.system.council:
        for name in ("fbrp", "btrg", "bthresh"):
            yield headline("brp", SELECTED, name, getattr(analysis.targets, name))
        return

    blim = analysis.limits.blim
    yield _Headline(kind_of_blim(blim.label), SELECTED, "blim", blim)
    yield headline("blim", SELECTED, "bpa", analysis.limits.bpa)
    if not analysis.stock.has_ages:
        return

    stochastic = analysis.stochastic
    if stochastic.follows_ices_sequence:
        for name in ("fmmy", "fp05", "flim", "btrigger", "fpa", "fmsy"):
            yield headline("fp05", EQSIM, name, stochastic.point(EQSIM, name))
    else:
        chosen = analysis.curves.chosen
        for name in ("b0", "fmsy", "bmsy", "msy"):
            yield headline("brp", chosen.model, name, chosen.point(name))
        yield headline("brp", LESLIE, "productivity", analysis.targets.productivity)
        for name in ("fbrp", "btrg", "btrigger", "bthresh"):
            yield headline("brp", SELECTED, name, getattr(analysis.targets, name))
        fp05 = stochastic.point(stochastic.method, "fp05")
        yield headline("fp05", stochastic.method, "fp05", fp05)
    yield headline("fp05", SELECTED, "ftrg", stochastic.ftrg)


def _with_origin(name: str, origin: Origin) -> str:
    return name if origin is Origin.DEFAULT else f"{name} ({origin})"


def _dependencies(headline: _Headline, names: Mapping[Kind, str]) -> tuple[str, ...]:
    """Return the names of the nearest results that a headline value depends on."""
    estimate = headline.estimate
    if estimate.source.origin is Origin.GIVEN or estimate.label == "advice":
        return ()
    kinds = list(RESULTS[headline.kind].depends_on)
    if headline.kind is Kind.FBRP and estimate.label.startswith("fspr"):
        kinds.remove(Kind.F_POINT)  # An F at a percentage of SPR needs no curve.

    dependencies = []
    while kinds:
        kind = kinds.pop(0)
        if kind in names:
            dependencies.append(names[kind])
        if kind in _EQUILIBRIUM_KINDS:
            kinds[:0] = RESULTS[kind].depends_on
    return tuple(dict.fromkeys(dependencies))
