"""The intervals and the automatic Blim on the 78 ICES stocks, which lie beside the checkout."""

from dataclasses import replace

import numpy as np
import pytest

from refpts_cli.analysis.reference_points.blim_selection import support_for_types
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import FLEET_TABLES, STOCK_TABLES, Stock
from tests.support import load, results

pytestmark = pytest.mark.real


def ices_stocks(shared, **keys):
    stocks = [load(path, **keys) for path in sorted(shared.glob("stocks/ices/*"))]
    assert len(stocks) == 78
    return stocks


def without_last_years(stock, count):
    names = ("years", *STOCK_TABLES, *FLEET_TABLES)
    at_age = replace(stock.at_age, **{name: getattr(stock.at_age, name)[:-count] for name in names})
    return Stock(stock.settings, at_age=at_age, series=at_age.series())


def test_the_target_f_of_five_years_ago_holds_todays(shared):
    held = {"fbrp": [], "ftrg": []}
    with np.errstate(all="ignore"):
        for stock in ices_stocks(shared, fp05__iterations=300):
            then = StockAnalysis(without_last_years(stock, 5))
            now = StockAnalysis(stock)
            pairs = {
                "fbrp": (then.targets.fbrp, now.targets.fbrp),
                "ftrg": (then.stochastic.ftrg, now.stochastic.ftrg),
            }
            for name, (earlier, later) in pairs.items():
                # A stock without an interval counts as a miss.
                held[name].append(earlier.lower <= later.value <= earlier.upper)
    assert np.mean(held["fbrp"]) >= 0.88
    assert np.mean(held["ftrg"]) >= 0.88


def test_recruitment_that_ignores_ssb_seldom_gets_a_breakpoint(shared):
    rng = np.random.default_rng(1)
    has_breakpoint = []
    with np.errstate(all="ignore"):
        for stock in ices_stocks(shared, blim__resamples=200, recruitment__model="geometric-mean"):
            series = stock.series
            for _ in range(5):
                recruits = 1e5 * rng.lognormal(sigma=0.6, size=len(series.years))
                unrelated = Stock(stock.settings, series=replace(series, recruits=recruits))
                limits = StockAnalysis(unrelated).limits
                is_taken = limits.blim.label == "hockey-stick"
                assert support_for_types(limits.candidate, limits.evidence)[2].value == is_taken
                has_breakpoint.append(is_taken)
    assert np.mean(has_breakpoint) <= 0.10


def test_every_source_can_be_worked_out_on_every_stock(shared):
    totals = {"fmsy": [], "fbrp": []}
    for stock in ices_stocks(shared, uncertainty__m_cv=0.2, blim__resamples=100):
        for record in results(stock, "brp", tables=["uncertainty"]).tables["brp", "uncertainty"]:
            assert record["total"] > 0 or record["note"], record
            if record["quantity"] in totals and record["m"] > 0 and record["drift"] >= 0:
                totals[record["quantity"]].append(record["total"])
    assert len(totals["fmsy"]) >= 74
    assert len(totals["fbrp"]) == 78


def test_a_better_fitting_curve_casts_doubt_on_north_sea_cod(shared):
    cod = shared / "stocks/ices/cod.27.47d20"
    doubt = results(cod, "brp")["brp", "selected", "doubt_curve_choice"]
    assert "segmented regression fits better" in doubt.note
    under_it = results(cod, "brp", recruitment__model="hockey-stick")
    assert all(row.quantity != "doubt_curve_choice" for row in under_it.rows)
