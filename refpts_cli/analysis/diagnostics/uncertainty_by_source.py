"""The table of each headline reference point's standard error, by source of uncertainty."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from refpts_cli.analysis.inputs.dependencies import EQSIM
from refpts_cli.analysis.inputs.precedence import UsageLog
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.analysis.uncertainty.sources import ALL, CURVE_CHOICE, NATURAL_MORTALITY, SOURCES
from refpts_cli.results.estimates import Estimate, Origin
from refpts_cli.results.intervals import ASSESSMENT, FIT
from refpts_cli.results.rounding import SPREADSHEET_PRECISION
from refpts_cli.results.rows import SELECTED, Table
from refpts_cli.results.sentences import listed, sentences

# The table's columns of standard errors, each with its source in words.
DESCRIPTIONS = {
    FIT: "the recruitment fit",
    ASSESSMENT: "the assessment",
    **{name: source.description for name, source in SOURCES.items()},
}
_DECIMALS = 6  # of a standard error; beyond them lies only the solvers' noise


class _Headline(NamedTuple):
    method: str
    quantity: str
    estimate: Estimate
    is_from_eqsim: bool = False


def table(analysis: StockAnalysis, *, with_projections: bool = True) -> Table:
    """List the standard error of each headline point's log by source, and their sum in quadrature.

    Every source is shown, whether or not the result table's intervals include it. A source that is
    unknown for this stock is empty, and one that cannot move the point is 0.
    """
    with_all_sources = analysis.variant(
        {"uncertainty.include": ALL},
        keeps=lambda entry: entry.is_by_hand or entry.row.step == "fit-sr",
        log=UsageLog(),
    )
    worked_out = {
        headline[:2]: headline.estimate
        for headline in _headlines(with_all_sources, with_projections)
    }
    has_m_cv = analysis.settings.uncertainty.m_cv > 0
    return [
        _record(headline, worked_out.get(headline[:2], Estimate()), has_m_cv=has_m_cv)
        for headline in _headlines(analysis, with_projections)
    ]


def _headlines(analysis: StockAnalysis, with_projections: bool) -> Iterator[_Headline]:
    """Yield the reference points whose uncertainty is to be split by source."""
    yield _Headline(SELECTED, "blim", analysis.limits.blim)
    if not analysis.stock.has_ages:
        return
    chosen = analysis.curves.chosen
    without_curve = analysis.targets.without_curve
    if without_curve:
        yield _Headline(without_curve.method, "b0", without_curve.point("b0"))
    else:
        for name in ("b0", "bmsy", "msy", "fmsy"):
            yield _Headline(chosen.model, name, chosen.point(name))
        yield _Headline(chosen.model, "flim", chosen.flim(lambda: analysis.limits.blim))
    yield _Headline(SELECTED, "btrg", analysis.targets.btrg)
    yield _Headline(SELECTED, "fbrp", analysis.targets.fbrp)
    if not with_projections:
        return

    stochastic = analysis.stochastic
    method = stochastic.method
    is_eqsim = method == EQSIM
    for name in ("fp05", "fpa", "fmsy") if is_eqsim else ("fp05",):
        yield _Headline(method, name, stochastic.point(method, name), is_eqsim)
    ftrg = stochastic.ftrg
    yield _Headline(SELECTED, "ftrg", ftrg, is_eqsim and ftrg.label != "fbrp")


def _record(headline: _Headline, worked_out: Estimate, *, has_m_cv: bool) -> dict[str, Any]:
    """Return one line of the table. `worked_out` is the same point with every source included."""
    reported = headline.estimate
    names = {"method": headline.method, "quantity": headline.quantity, "value": reported.value}
    obstacle = _obstacle(reported, worked_out)
    if obstacle:
        return names | dict.fromkeys([*DESCRIPTIONS, "total"], math.nan) | {"note": obstacle}

    by_source = worked_out.log_se_by_source
    log_errors = {source: round(by_source.get(source, 0.0), _DECIMALS) for source in DESCRIPTIONS}
    if ASSESSMENT not in by_source:
        log_errors[ASSESSMENT] = math.nan
    if not has_m_cv:
        log_errors[NATURAL_MORTALITY] = math.nan
    remarks = []
    if headline.is_from_eqsim and CURVE_CHOICE not in by_source:
        log_errors[CURVE_CHOICE] = math.nan
        remarks.append(
            "EqSim's bootstrap counts the choice of stock-recruitment model as part of the fit."
        )

    total = math.hypot(*(error for error in log_errors.values() if not math.isnan(error)))
    left_out = [
        DESCRIPTIONS[name] for name in (FIT, *SOURCES) if math.isnan(by_source.get(name, 0))
    ]
    if math.isnan(worked_out.se):
        total = math.nan
        remarks.append(worked_out.note)
    elif left_out:
        remarks.append(f"The total leaves out {listed(left_out)}, which could not be calculated.")
    return names | log_errors | {"total": total, "note": sentences(*remarks)}


def _obstacle(reported: Estimate, worked_out: Estimate) -> str:
    """Return why a point's error cannot be split by source, or "" if it can."""
    if not reported.exists:
        return reported.note
    is_given = reported.source.origin is Origin.GIVEN
    if not is_given and worked_out.se > 0 and not worked_out.log_se_by_source:
        log_se = worked_out.se / worked_out.value
        return (
            f"The standard error of the log value is {log_se:.3g}, and it is not split by source."
        )
    if is_given or not worked_out.log_se_by_source:
        return "The value was supplied or fixed, and is not estimated here."
    if not math.isclose(reported.value, worked_out.value, rel_tol=SPREADSHEET_PRECISION):
        return "The value comes from --from, and differs from what this stock's data give."
    return ""
