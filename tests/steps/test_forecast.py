import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from refpts_cli.analysis.catch_advice.scenario_names import target_in
from refpts_cli.errors import RefptsError
from tests.support import STOCKS, edit_table, load, records, results

STOCK = load("medium").at_age
OFFICIAL = {"advice__fmsy": 0.3, "advice__blim": 4e4, "advice__bpa": 6e4, "advice__btrigger": 7e4}


def forecast(scenario, /, stock="medium", given=(), tables=(), **keys):
    """Keys without a section are [forecast]'s."""
    keys = {
        key if "__" in key or key == "system" else f"forecast__{key}": x for key, x in keys.items()
    }
    usual = (
        {"forecast__iterations": 20}
        | OFFICIAL
        | ({"forecast__scenario": scenario} if scenario else {})
    )
    found = results(stock, "forecast", given, tables, **usual | keys)
    found.at = lambda method, name, year=2027: next(
        row for row in found.rows if row.key[2:] == (method, name, year)
    )
    return found


def by_hand(fbars, recruits):
    """Catch and SSB in each year from 2026 on."""
    n, f, m, maturity, weight = (
        STOCK.flat(name) for name in ("numbers", "f", "m", "maturity", "stock_weight")
    )
    pattern = f[-3:].mean(axis=0) / f[-3:, 2:7].mean()
    numbers, z, weight, years = n[-1], f[-1] + m[-1], weight[-3:].mean(axis=0), []
    for fbar, young in zip(fbars, recruits, strict=True):
        left = numbers * np.exp(-z)
        numbers, z = np.array([young, *left[:-2], left[-2:].sum()]), fbar * pattern + m[-1]
        years.append(
            (
                numbers @ (fbar * pattern / z * -np.expm1(-z) * weight),
                numbers @ (maturity[-1] * weight),
            )
        )
    return np.array(years).T


def test_the_defaults_against_a_plain_calculation():
    found = forecast("f=0.25", tac=2e4, advice=1e4)
    catch, ssb = by_hand([STOCK.fbar[-1], 0.25, 0.25], [np.exp(np.log(STOCK.recruits).mean())] * 3)
    assert found.at("intermediate", "catch", 2026).value == pytest.approx(catch[0])
    own = [
        found.at("f=0.25", *key).value
        for key in (["catch"], ["tac_change"], ["advice_change"], ["ssb_change", 2028])
    ]
    assert own == pytest.approx(
        [catch[1], catch[1] / 200 - 100, catch[1] / 100 - 100, 100 * ssb[2] / ssb[1] - 100]
    )


def test_several_intermediate_years_and_recruits_by_year_and_their_share():
    found = forecast("f=0.2", intermediate=["f=0.1", 0.5], recruits=[1e4, 9e4], tables=["at-age"])
    fbars = [0.1, 0.5, 0.2, 0.2]
    (catch, ssb), (older_catch, older_ssb) = (
        by_hand(fbars, [1e4, 9e4, 9e4, 9e4]),
        by_hand(fbars, [0] * 4),
    )
    assert (
        found.at("f=0.2", "catch", 2028).value,
        found.at("f=0.2", "ssb", 2029).value,
    ) == pytest.approx((catch[2], ssb[3]))
    assert found.at("f=0.2", "assumed_catch", 2028).value == pytest.approx(
        1 - older_catch[2] / catch[2]
    )
    last = [record for record in found.tables["forecast", "at-age"] if record["year"] == 2029]
    assert (sum(record["ssb"] for record in last), last[0]["assumed_ssb"]) == pytest.approx(
        (ssb[3], 1 - older_ssb[3] / ssb[3])
    )


@pytest.mark.parametrize("years", ["2010:2020", "gm=2010-2020", [2010, 2020]])
def test_the_geometric_mean_of_chosen_years(years):
    mean = np.exp(np.log(STOCK.recruits[24:35]).mean())
    assert forecast("f=0", recruits=years).at("assumed", "recruits").value == pytest.approx(mean)


def test_a_table_by_year_may_replace_the_last_estimate():
    same = forecast("f=0", recruits={"2025": float(STOCK.recruits[-1])}).at("f=0", "ssb").value
    assert same == pytest.approx(forecast("f=0").at("f=0", "ssb").value)
    assert forecast("f=0", recruits={"2025": 1e4}).at("f=0", "ssb").value < same


@pytest.fixture(scope="module")
def late_spawner(tmp_path_factory):
    folder = tmp_path_factory.mktemp("late")
    for path in (STOCKS / "medium").iterdir():
        (folder / path.name).write_bytes(path.read_bytes())
    edit_table(
        folder / "at_age.csv", lambda row: row.update(f_before_spawning=0.6, m_before_spawning=0.5)
    )
    return folder


@settings(max_examples=20)
@given(st.floats(0.01, 3), st.booleans())
def test_solving_for_a_catch_or_an_ssb_gives_back_the_f_that_made_it(late_spawner, f, is_late):
    stock = late_spawner if is_late else "medium"
    first = forecast(name := f"f={f}", stock)
    targets = [f"catch={first.at(name, 'catch').value}", f"ssb={first.at(name, 'ssb', 2028).value}"]
    solved = forecast(targets, stock)
    assert [solved.at(target, "fbar").value for target in targets] == pytest.approx(
        [f, f], rel=1e-8
    )


@settings(max_examples=10)
@given(st.floats(25, 70))
def test_a_long_forecast_reaches_the_per_recruit_equilibrium(percent):
    points = results(
        "high", "brp", brp__also=[percent := round(percent)], averaging__selectivity_years=1
    )
    name, spr0 = (
        f"f={points.value('brp', 'per-recruit', f'fspr{percent}')}",
        points.value("brp", "per-recruit", "spr0"),
    )
    found = forecast(
        name, "high", intermediate=name, recruits=1e7, advice_year=2070, selectivity_years=1
    )
    assert found.at(name, "ssb", 2071).value == pytest.approx(1e7 * spr0 * percent / 100, rel=1e-6)


def test_the_ices_rule(late_spawner):
    for stock in ("medium", late_spawner):
        low = forecast("msy", stock, advice__btrigger=3e5)
        assert low.at("msy", "fbar").value == pytest.approx(0.3 * low.at("msy", "ssb").value / 3e5)
    blim = 1.05 * forecast("msy").at("msy", "ssb", 2028).value
    assert forecast("msy", advice__blim=blim).at("msy", "ssb", 2028).value == pytest.approx(blim)
    assert forecast("msy", advice__blim=5e5).at("msy", "catch").value == 0


def test_own_rules_with_escapement_and_a_limit_on_change():
    rules = {"escape": {"f": 2, "escapement": "1.5bpa"}, "steady": {"f": "fmsy", "max_change": 0.1}}
    keys = {f"rules__{name}__{key}": x for name, rule in rules.items() for key, x in rule.items()}
    found = forecast("escape,steady", tac=1e4, **keys)
    assert (
        found.at("escape", "ssb", 2028).value,
        found.at("steady", "catch").value,
    ) == pytest.approx((9e4, 1.1e4))


def test_official_points_hold_unless_the_user_gives_or_chooses_others():
    given = [("fp05", "eqsim", "fmsy", 0.11), ("blim", "selected", "blim", 9e4)]
    for rows, fmsy, blim in (((), 0.3, 4e4), (given, 0.11, 9e4)):
        found = forecast("fmsy,ssb=blim", given=rows)
        assert (
            found.at("fmsy", "fbar").value,
            found.at("ssb=blim", "ssb", 2028).value,
        ) == pytest.approx((fmsy, blim))


def test_the_usual_sheet_has_what_the_stock_has_points_for():
    def methods(**keys):
        return list(dict.fromkeys(row.method for row in forecast(None, **keys).rows))[2:-1]

    usual = ["msy", "fmsy", "f=0", "fsq", "ssb=blim", "ssb=bpa", "ssb=btrigger"]
    assert methods(system="ices") == usual
    assert methods(tac=1e4) == ["wkref", *usual, "catch=tac-15%", "catch=tac", "catch=tac+15%"]


def test_what_cannot_be_done_says_why_and_the_rest_is_written():
    found = forecast("ssb=1e6,catch=1e6,fpa,catch=tac,f=0")
    unfished = f"{found.at('f=0', 'ssb', 2028).value:,.0f}"
    for name, reason in (
        ("ssb=1e6", unfished),
        ("catch=1e6", "an F of 10"),
        ("fpa", "advice.fpa"),
        ("catch=tac", "forecast.tac"),
    ):
        assert found.at(name, "catch").value is None and reason in found.at(name, "catch").note
    for found in (forecast("f=0", "series"), forecast("f=0", intermediate="catch=1e6")):
        assert all(row.value is None for row in found.rows) and any(
            "no forecast" in x for x in found.warnings
        )


@pytest.mark.parametrize(
    "keys",
    [
        {"scenario": "cach=5"},
        {"scenario": "f=300"},
        {"intermediate": "ssb=5"},
        {"recruits": "lots"},
        {"advice_year": 2020},
    ],
)
def test_a_wrong_key_is_named(keys):
    with pytest.raises(RefptsError, match=f"forecast.{next(iter(keys))}"):
        forecast("f=0", **keys)


@given(st.text("fcatchsb=+-%.019e* my", max_size=14))
def test_any_text_is_a_target_or_none(text):
    assert (target := target_in(text)) is None or 0 <= target.factor < np.inf


def test_weights_given_for_the_forecasts_years(medium):
    rows = records((medium / "at_age.csv").read_text())[-10:]
    heavy = "".join(f"2027,{row['age']},{2 * float(row['catch_weight'])}\n" for row in rows)
    (medium / "ahead.csv").write_text("year,age,catch_weight\n" + heavy)
    usual, given = (
        forecast("f=0.2", medium, biology_years=1, **keys) for keys in ({}, {"at_age": "ahead.csv"})
    )
    for name, factor in (("catch", 2), ("landings", 2), ("ssb", 1)):
        assert given.at("f=0.2", name).value == pytest.approx(
            factor * usual.at("f=0.2", name).value
        )


def test_the_assessments_own_numbers_for_the_first_year_are_taken(medium):
    rows = records((medium / "at_age.csv").read_text())[-10:]
    with (medium / "at_age.csv").open("a") as file:
        for row in rows:
            file.write(
                ",".join(
                    (
                        row | {"year": "2026", "numbers": "1000", "f": "", "catch_numbers": ""}
                    ).values()
                )
                + "\n"
            )
    found = forecast("f=0", medium, biology_years=1)
    expected = 1000 * STOCK.flat("maturity")[-1] @ STOCK.flat("stock_weight")[-1]
    assert (
        found.at("intermediate", "ssb", 2026).value,
        found.at("assumed", "recruits", 2026).value,
    ) == pytest.approx((expected, 1000))


def test_the_risk_and_the_interval_are_the_lognormals_where_only_the_numbers_vary(medium):
    """Nothing is fished in the last year, and the recruits hardly spawn."""
    edit_table(medium / "at_age.csv", lambda row: row["year"] == "2025" and row.update(f=1e-9))
    ssb = forecast("f=0", medium).at("intermediate", "ssb", 2026).value
    found = forecast("f=0", medium, iterations=20_000, classify__cv=0.3, advice__blim=0.8 * ssb)
    assert found.at("intermediate", "p_below_blim", 2026).value == pytest.approx(
        norm.cdf(np.log(0.8) / 0.3), abs=0.01
    )
    assert found.at("intermediate", "ssb", 2026).upper == pytest.approx(
        ssb * np.exp(1.96 * 0.3), rel=0.02
    )


def test_an_assessments_covariance_carries_into_the_forecast():
    last, first = (
        results("state-space", "assess")["assess", "state-space", "ssb"],
        forecast("f=0", "state-space", iterations=2000),
    )
    ahead = first.at("intermediate", "ssb", 2026)
    assert 1 < (ahead.se / ahead.value) / (last.se / last.value) < 1.5
