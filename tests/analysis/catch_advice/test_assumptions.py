"""The intermediate year, the starting numbers and SAM's stochastic forecast, against hand sums."""

import numpy as np
import pytest
from scipy.optimize import brentq

from refpts_cli.data.state_errors import StateErrors
from refpts_cli.errors import RefptsError
from refpts_cli.formats.stock.covariance import covariance_file
from tests.steps.test_forecast import STOCK, forecast
from tests.support import edit_table, load, records, refpts, results

NUMBERS, F, M, MATURITY, WEIGHT = (
    STOCK.flat(name) for name in ("numbers", "f", "m", "maturity", "stock_weight")
)
SPAWNING = MATURITY[-1] * WEIGHT[-3:].mean(axis=0)
MEAN_RECRUITS = np.exp(np.log(STOCK.recruits).mean())


def survivors(numbers, f):
    alive = numbers * np.exp(-f - M[-1])
    return np.array([MEAN_RECRUITS, *alive[:-2], alive[-2:].sum()])


def caught(numbers, f, m):
    return numbers * f / (f + m) * (1 - np.exp(-f - m))


def add_year(folder, year, change):
    """Append a year to the stock's table: the last year's rows, as `change` alters them."""
    rows = records((folder / "at_age.csv").read_text())[-10:]
    with (folder / "at_age.csv").open("a") as file:
        for row in rows:
            file.write(",".join(map(str, (row | {"year": year} | change(row)).values())) + "\n")


def test_the_status_quo_may_be_a_mean():
    found = forecast("fsq", fsq_years=3)
    assert found.at("fsq", "fbar").value == pytest.approx(F[-3:, 2:7].mean())


@pytest.mark.parametrize("share_of_catch", [0.99, 1.01])
def test_the_status_quo_gives_way_only_to_a_tac_that_it_would_exceed(share_of_catch):
    catch = forecast("f=0").at("intermediate", "catch", 2026).value
    capped = forecast("f=0", intermediate="fsq,tac", tac=share_of_catch * catch)
    expected = min(share_of_catch, 1) * catch
    assert capped.at("intermediate", "catch", 2026).value == pytest.approx(expected)


def test_a_closed_last_year_is_a_year_with_a_catch_of_nought(medium):
    edit_table(medium / "at_age.csv", lambda row: row["year"] == "2025" and row.update(f=0))
    found = forecast("f=0.2", medium)
    assert found.at("intermediate", "fbar", 2026).value == 0
    ssb = survivors(NUMBERS[-1], 0) @ SPAWNING
    assert found.at("intermediate", "ssb", 2026).value == pytest.approx(ssb)


def test_mohns_rho_divides_the_numbers_and_keeps_the_catch():
    numbers = NUMBERS[-1] / 1.3
    catch = caught(NUMBERS[-1], F[-1], M[-1])
    f = np.array(
        [
            brentq(lambda f, age=age: caught(numbers[age], f, M[-1, age]) - catch[age], 0, 9)
            for age in range(10)
        ]
    )
    found = forecast("fsq", rho=0.3)
    assert found.at("intermediate", "ssb", 2026).value == pytest.approx(
        survivors(numbers, f) @ SPAWNING
    )
    assert found.at("fsq", "fbar").value == pytest.approx(f[2:7].mean())
    with pytest.raises(RefptsError, match="fewer fish"):
        forecast("fsq", rho=10)


def test_mohns_rho_changes_the_assessments_own_survivors_alike(medium):
    expected = forecast("f=0", rho=0.3, biology_years=1).at("intermediate", "ssb", 2026).value
    alive = survivors(NUMBERS[-1], F[-1])
    add_year(
        medium,
        2026,
        lambda row: {"numbers": alive[int(row["age"]) - 1], "f": "", "catch_numbers": ""},
    )
    found = forecast("f=0", medium, rho=0.3, biology_years=1)
    assert found.at("intermediate", "ssb", 2026).value == pytest.approx(expected)


@pytest.mark.parametrize(("factor", "is_estimate"), [(1, False), (1.01, True)])
def test_a_random_walks_copy_is_no_estimate_of_recruitment(medium, factor, is_estimate):
    alive = survivors(NUMBERS[-1], F[-1])
    alive[0] = factor * NUMBERS[-1, 0]
    add_year(
        medium,
        2026,
        lambda row: {"numbers": alive[int(row["age"]) - 1], "f": "", "catch_numbers": ""},
    )
    recruits = forecast("f=0", medium, recruits=20_000).at("assumed", "recruits", 2026)
    assert recruits.value == pytest.approx(alive[0] if is_estimate else 20_000)
    assert ("in place of forecast.recruits" in recruits.note) == is_estimate


def test_later_rows_of_the_stocks_own_table_serve_the_forecast_and_nothing_else(medium):
    blanks = {"numbers": "", "f": "", "catch_numbers": ""}
    add_year(medium, 2026, lambda _: blanks | {"stock_weight": 2})
    assert load(medium).series.years[-1] == 2025 and not load(medium).warnings
    ssb = 2 * survivors(NUMBERS[-1], F[-1]) @ MATURITY[-1]
    assert forecast("f=0", medium).at("intermediate", "ssb", 2026).value == pytest.approx(ssb)


def test_an_ssb_target_may_be_for_the_advice_years_own_spawning(medium):
    edit_table(medium / "at_age.csv", lambda row: row.update(f_before_spawning=0.7))
    ssb = forecast("f=0.4", medium).at("f=0.4", "ssb").value
    found = forecast(f"ssb={ssb}", medium, ssb_year="advice")
    assert found.at(f"ssb={ssb}", "fbar").value == pytest.approx(0.4)


def test_msy_lower_is_scaled_like_fmsy():
    found = forecast("msy_lower", advice__fmsy_lower=0.2, advice__btrigger=3e5)
    ssb = found.at("msy_lower", "ssb").value
    assert found.at("msy_lower", "fbar").value == pytest.approx(0.2 * ssb / 3e5)


def test_a_rule_with_a_floor_and_unequal_limits_on_change():
    rule = {"rules__plan__f": 0.3, "rules__plan__floor": 0.1, "rules__plan__trigger": 4e5}
    below = forecast("plan", **rule, rules__plan__stop=3e5)
    assert below.at("plan", "fbar").value == pytest.approx(0.1)
    between = forecast("plan", **rule, rules__plan__stop=1e4)
    share = (between.at("plan", "ssb").value - 1e4) / 3.9e5
    assert between.at("plan", "fbar").value == pytest.approx(0.1 + 0.2 * share)
    limits = {"rules__plan__f": 0.3, "rules__plan__max_decrease": 0.2}
    limits["rules__plan__max_increase"] = 0.25
    for tac, expected in ((1000, 1250), (60_000, 48_000)):
        found = forecast("plan", tac=tac, **limits)
        assert found.at("plan", "catch").value == pytest.approx(expected)


def test_fbar_weighted_by_numbers_in_the_series_the_forecast_and_the_equilibrium():
    def weighted(numbers, f):
        return numbers[2:7] @ f[2:7] / numbers[2:7].sum()

    stock = load("medium", fbar_weights="numbers")
    assert stock.series.fbar[-1] == pytest.approx(weighted(NUMBERS[-1], F[-1]))

    found = forecast(
        "f=0.3",
        load("medium", fbar_weights="numbers", forecast__scenario="f=0.3"),
        tables=["at-age"],
    )
    rows = [row for row in found.tables["forecast", "at-age"] if row["year"] == 2027]
    numbers, f = (np.array([row[name] for row in rows]) for name in ("numbers", "f"))
    assert weighted(numbers, f) == pytest.approx(0.3) and f[2:7].mean() != pytest.approx(0.3)

    plain_f40 = results("medium", "brp").value("brp", "per-recruit", "fspr40")
    f = plain_f40 * (F / F[:, 2:7].mean(axis=1, keepdims=True))[-3:].mean(axis=0)
    survivorship = np.exp(-np.cumsum([0, *(f + M[-1])[:-1]]))
    assert results(stock, "brp").value("brp", "per-recruit", "fspr40") == pytest.approx(
        weighted(survivorship, f)
    )


def with_covariance(folder, *, n_sd=1e-9, f_sd=0.0, n_step_sd=1e-9, f_step_sd=0.0):
    """Give the stock errors that are the same at every age, and perfectly correlated."""

    def matrix(of_numbers, of_f):
        return np.kron(np.diag([of_numbers**2, of_f**2]), np.ones((10, 10)))

    errors = StateErrors(2025, 10, matrix(n_sd, f_sd), matrix(n_step_sd, f_step_sd))
    (folder / "covariance.csv").write_bytes(covariance_file(errors, STOCK.ages, ("",)))
    return {"data__covariance": "covariance.csv", "method": "sam", "recruits": "2025:2025"}


def test_sams_forecast_without_noise_is_the_deterministic_one(medium):
    keys = with_covariance(medium)
    stochastic = forecast("f=0.2,catch=9000", medium, **keys)
    plain = forecast("f=0.2,catch=9000", medium, recruits="2025:2025", selectivity_years=1)
    for scenario in ("f=0.2", "catch=9000"):
        for quantity, year in (("fbar", 2027), ("catch", 2027), ("ssb", 2028)):
            assert stochastic.at(scenario, quantity, year).value == pytest.approx(
                plain.at(scenario, quantity, year).value, rel=1e-6
            )


def test_sams_forecast_has_the_spread_of_its_states_and_of_its_steps(medium):
    keys = with_covariance(medium, n_sd=0.3, f_sd=1e-4, n_step_sd=0.4, f_step_sd=0.1)
    found = forecast("f=0.2,catch=9000", medium, iterations=20_000, **keys)
    ssb, fbar = found.at("intermediate", "ssb", 2026), found.at("f=0.2", "fbar")
    assert ssb.value == pytest.approx(survivors(NUMBERS[-1], F[-1]) @ SPAWNING, rel=0.02)
    assert np.log(ssb.upper / ssb.lower) == pytest.approx(2 * 1.96 * 0.5, rel=0.03)
    assert fbar.value == pytest.approx(0.2)
    assert np.log(fbar.upper / fbar.lower) == pytest.approx(2 * 1.96 * 0.1 * 2**0.5, rel=0.03)
    assert found.at("catch=9000", "catch").value == pytest.approx(9000)
    steady = forecast("f=0.2", medium, f_noise=False, **keys).at("f=0.2", "fbar")
    assert steady.upper == pytest.approx(0.2, rel=1e-3)


def test_sams_forecast_is_the_same_from_a_fit_and_from_its_saved_estimates(tmp_path):
    refpts("assess", "stocks/state-space", "--save", tmp_path / "saved")
    keys = {"method": "sam", "iterations": 4000, "recruits": "2015:2024"}
    fitted, saved = (
        forecast("f=0.2", stock, **keys) for stock in ("state-space", tmp_path / "saved")
    )
    for column in ("value", "lower", "upper"):
        assert getattr(saved["forecast", "f=0.2", "ssb"], column) == pytest.approx(
            getattr(fitted["forecast", "f=0.2", "ssb"], column), rel=0.04
        )


def test_sams_forecast_is_refused_without_covariances():
    with pytest.raises(RefptsError, match="needs a state-space model"):
        forecast("f=0.2", method="sam")


def test_sams_forecast_goes_on_for_as_many_years_as_are_asked_for(medium):
    found = forecast("f=0.2", medium, years=6, **with_covariance(medium))
    numbers = survivors(NUMBERS[-1], F[-1])
    for fbar in [F[-1, 2:7].mean()] + 5 * [0.2]:
        numbers[0] = NUMBERS[-1, 0]
        numbers = survivors(numbers, fbar * F[-1] / F[-1, 2:7].mean())
    numbers[0] = NUMBERS[-1, 0]
    assert found.at("f=0.2", "ssb", 2032).value == pytest.approx(numbers @ SPAWNING)


def test_sams_forecast_keeps_recruits_that_were_estimated_after_the_fits_last_year(medium):
    keys = with_covariance(medium)
    blanks = {"numbers": "", "f": "", "catch_numbers": ""}
    add_year(medium, 2026, lambda row: blanks | ({"numbers": 90_000} if row["age"] == "1" else {}))
    found = forecast("f=0", medium, intermediate="f=0", biology_years=1, **keys)
    numbers = survivors(NUMBERS[-1], F[-1])
    numbers[0] = 90_000
    numbers = survivors(numbers, 0)
    numbers[0] = NUMBERS[-1, 0]
    assert found.at("f=0", "ssb").value == pytest.approx(numbers @ (MATURITY[-1] * WEIGHT[-1]))


@pytest.mark.parametrize("stated", ["2021:2025", 20_000])
def test_the_recruits_that_sams_forecast_lists_are_the_median_of_its_draws(medium, stated):
    """The earlier years are set to the median, so that the draws' median has no sampling error."""

    def keep_five_recruitments(row):
        if row["age"] == "1" and int(row["year"]) < 2021:
            row["numbers"] = np.median(NUMBERS[-5:, 0])

    edit_table(medium / "at_age.csv", keep_five_recruitments)
    keys = with_covariance(medium) | {"recruits": stated}
    found = forecast("f=0", medium, years=3, iterations=1001, **keys)
    expected = np.median(NUMBERS[-5:, 0]) if stated == "2021:2025" else stated
    for method in ("assumed", "f=0"):
        assert found.at(method, "recruits").value == pytest.approx(expected)


def test_mohns_rho_keeps_the_catch_by_popes_equation_where_the_stock_uses_that():
    harvest_rate = 1.3 * (1 - np.exp(-F[-1]))
    found = forecast("fsq", rho=0.3, data__catch_equation="pope")
    assert found.at("fsq", "fbar").value == pytest.approx(-np.log(1 - harvest_rate[2:7]).mean())


def test_each_year_of_sams_forecast_has_survival_noise_of_its_own(medium):
    keys = with_covariance(medium, n_step_sd=0.2)
    ssb = forecast("f=0", medium, iterations=20_000, **keys).at("f=0", "ssb")
    assert np.log(ssb.upper / ssb.lower) == pytest.approx(2 * 1.96 * 0.2 * 2**0.5, rel=0.03)


@pytest.mark.parametrize(
    ("stated", "base"), [({"tac": 1000, "advice": 2000}, 1000), ({"advice": 2000}, 2000)]
)
def test_a_limit_on_change_starts_from_the_tac_and_else_from_the_advice(stated, base):
    found = forecast("plan", rules__plan__f=0.3, rules__plan__max_change=0.25, **stated)
    assert found.at("plan", "catch").value == pytest.approx(1.25 * base)


def test_sams_forecast_meets_a_landings_target_though_the_landings_weigh_more_than_the_catch(
    medium,
):
    edit_table(
        medium / "at_age.csv",
        lambda row: row.update(landings_weight=1.05 * float(row["catch_weight"])),
    )
    found = forecast("landings=9000", medium, **with_covariance(medium))
    assert found.at("landings=9000", "landings").value == pytest.approx(9000)


def test_sams_forecast_keeps_the_uncorrected_selectivity_under_mohns_rho(medium):
    keys = with_covariance(medium)
    found = forecast("f=0.2", medium, tables=["at-age"], rho=0.5, **keys)
    f = [row["f"] for row in found.tables["forecast", "at-age"] if row["year"] == 2027]
    assert f == pytest.approx(0.2 * F[-1] / F[-1, 2:7].mean())


def test_sams_forecast_is_refused_under_popes_equation(medium):
    with pytest.raises(RefptsError, match="Baranov"):
        forecast("f=0.2", medium, data__catch_equation="pope", **with_covariance(medium))
