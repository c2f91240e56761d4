"""The councils' rules and rebuilding, against a separate calculation on a simulated stock."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import norm

from refpts_cli.errors import RefptsError
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.recruit_draws import interpolated_draws, inverse_gaussian_draws
from refpts_cli.results.stock_warnings import WarningCode
from tests.analysis.catch_advice.random_stocks import write_table
from tests.support import load, records, results, table

AGES = np.arange(1, 9)
M = 0.2
WEIGHT = 3 * (1 - np.exp(-0.3 * AGES)) ** 3
MATURITY = np.array([0, 0.1, 0.5, 0.9, 1, 1, 1, 1])
SELECTIVITY = np.array([0.1, 0.4, 0.8, 1, 1, 1, 1, 1])
R0 = 1000
STEEPNESS = 0.7
LAST_YEAR = 2020
PAST_RECRUITS = [700, 900, 1400, 500, 1100, 800, 1000, 600, 1200, 750]


def per_recruit(f):
    survival = np.exp(-M - f * SELECTIVITY)
    numbers = np.concatenate([[1], np.cumprod(survival[:-1])])
    numbers[-1] /= 1 - survival[-1]
    return numbers


def ssb_of(numbers, f=0.0, before=0.0):
    return numbers @ (MATURITY * WEIGHT * np.exp(-before * f * SELECTIVITY))


def catch_of(numbers, f):
    z = M + f * SELECTIVITY
    return numbers @ (WEIGHT * f * SELECTIVITY / z * (1 - np.exp(-z)))


def f_at_spr(share, before=0.0):
    unfished = ssb_of(per_recruit(0))
    return brentq(lambda f: ssb_of(per_recruit(f), f, before) / unfished - share, 0, 5)


def f_for_catch(numbers, catch):
    return brentq(lambda f: catch_of(numbers, f) - catch, 0, 5)


B0 = R0 * ssb_of(per_recruit(0))


def by_curve(ssb):
    return 4 * STEEPNESS * R0 * ssb / (B0 * (1 - STEEPNESS) + ssb * (5 * STEEPNESS - 1))


def a_year_on(numbers, f, recruits=None):
    survivors = numbers * np.exp(-M - f * SELECTIVITY)
    recruits = by_curve(ssb_of(numbers)) if recruits is None else recruits
    return np.concatenate([[recruits], survivors[:-2], [survivors[-2:].sum()]])


def written(folder, *, past_f=0.45, sigma=0.0, before=0.0, recruits=PAST_RECRUITS):
    """Write a stock that has been fished at one F, and return the numbers of its last year."""
    rows = []
    numbers = recruits[0] * per_recruit(past_f)
    for year, year_class in enumerate(recruits, LAST_YEAR - len(recruits) + 1):
        numbers = a_year_on(numbers, past_f, year_class)
        for place, age in enumerate(AGES):
            values = {"numbers": numbers[place], "f": past_f * SELECTIVITY[place], "m": M}
            biology = {"maturity": MATURITY[place], "stock_weight": WEIGHT[place]}
            rows.append({"year": year, "age": age, "f_before_spawning": before} | values | biology)
    write_table(folder / "at_age.csv", rows)
    (folder / "stock.toml").write_text(
        'format = 1\nname = "simulated"\nfbar_ages = [4, 8]\n[data]\nat_age = "at_age.csv"\n'
        f'[recruitment.curve]\nmodel = "beverton-holt"\nr0 = {R0}\nsteepness = {STEEPNESS}\n'
        f"sigma = {sigma}\n"
    )
    return numbers


def forecast(folder, **keys):
    return results(folder, "forecast", forecast__iterations=20, **keys)


@pytest.mark.parametrize(
    ("group", "spr", "top", "foot"),
    [("rockfish", 0.5, 0.4, 0.1), ("roundfish", 0.45, 0.4, 0.1), ("flatfish", 0.3, 0.25, 0.05)],
)
@pytest.mark.parametrize("past_f", [0.1, 0.55, 1.6])
def test_the_pacific_table_year_by_year(tmp_path, group, spr, top, foot, past_f):
    numbers = a_year_on(written(tmp_path, past_f=past_f), past_f)
    found = forecast(
        tmp_path,
        system="pfmc",
        species_group=group,
        forecast__intermediate=["catch=150", "catch=160"],
        forecast__sigma=1,
        forecast__pstar=0.4,
    )
    for catch in (150, 160):
        numbers = a_year_on(numbers, f_for_catch(numbers, catch))
    for year in range(LAST_YEAR + 3, LAST_YEAR + 13):
        ofl = catch_of(numbers, f_at_spr(spr))
        buffer = round(math.exp(norm.ppf(0.4) * (1 + 0.075 * (year - LAST_YEAR - 2))), 3)
        depletion = ssb_of(numbers) / B0
        acl = buffer * ofl * np.clip(top * (depletion - foot) / (depletion * (top - foot)), 0, 1)
        expected = {
            "ofl": ofl,
            "abc": buffer * ofl,
            "acl": acl,
            "catch": acl,
            "depletion": depletion,
        }
        for quantity, value in expected.items():
            assert found.value("forecast", "pfmc", quantity, year) == pytest.approx(value)
        numbers = a_year_on(numbers, f_for_catch(numbers, acl))


@pytest.mark.parametrize("ramp_on", ["f", "linear-f"])
def test_the_ramp_and_a_stated_buffer_can_act_on_f(tmp_path, ramp_on):
    numbers = a_year_on(written(tmp_path), 0.45)
    keys = {"forecast.ramp_on": ramp_on, "forecast.buffer_on": "f", "forecast.advice_year": 2021}
    found = forecast(tmp_path, system="pfmc", forecast__buffers={"2021": 0.9, "2024": 0.8}, **keys)
    depletion = ssb_of(numbers) / B0
    height = (depletion - 0.1) / 0.3 * (0.4 / depletion if ramp_on == "f" else 1)
    assert 0 < height < 1
    assert found.value("forecast", "pfmc", "fbar", 2021) == pytest.approx(
        0.9 * height * f_at_spr(0.5)
    )
    buffers = [found.value("forecast", "pfmc", "buffer", year) for year in (2023, 2024, 2032)]
    assert buffers == [0.9, 0.8, 0.8]


@pytest.mark.parametrize(
    ("keys", "zone"),
    [
        ({}, "overfished"),
        ({"species_group": "flatfish"}, "precautionary"),
        ({"forecast.ramp": [0.25, 0.05]}, "precautionary"),
        ({"advice.b0": B0 / 3}, "healthy"),
    ],
)
def test_the_pacific_status_follows_the_group_and_the_agreed_b0(tmp_path, keys, zone):
    assert 0.14 < ssb_of(written(tmp_path)) / B0 < 0.25
    found = results(tmp_path, "classify", system="pfmc", **keys)
    assert found["classify", "pfmc", "zone", LAST_YEAR].label == zone


def test_tier_3_solves_f_with_the_ssb_that_it_leaves(tmp_path):
    mean = np.mean(PAST_RECRUITS)
    numbers = a_year_on(written(tmp_path, before=0.5), 0.45, mean)
    b40 = 0.4 * mean * ssb_of(per_recruit(0))
    found = forecast(tmp_path, system="npfmc", forecast__advice_year=2021)
    for quantity, spr in (("ofl", 0.35), ("abc", 0.4)):
        full_f = f_at_spr(spr, before=0.5)
        f = brentq(
            lambda f, top=full_f: f - top * (ssb_of(numbers, f, 0.5) / b40 - 0.05) / 0.95, 0, 5
        )
        assert f < full_f
        assert found.value("forecast", "npfmc", quantity, 2021) == pytest.approx(
            catch_of(numbers, f)
        )


def test_the_seven_scenarios_without_noise(tmp_path):
    start = a_year_on(written(tmp_path, recruits=[1000] * 10), 0.45, 1000)
    found = forecast(
        tmp_path,
        system="npfmc",
        forecast__scenario="standard",
        forecast__intermediate="f=0.2",
        forecast__abc_share=0.5,
        forecast__catches={"2023": 100},
    )

    def tier_3(numbers, spr):
        return f_at_spr(spr) * min((ssb_of(numbers) / (0.4 * B0) - 0.05) / 0.95, 1)

    policies = [
        lambda numbers, year: tier_3(numbers, 0.4),
        lambda numbers, year: (
            f_for_catch(numbers, 100) if year == 2023 else tier_3(numbers, 0.4) / 2
        ),
        lambda numbers, year: 0.45,
        lambda numbers, year: min(tier_3(numbers, 0.4), f_at_spr(0.6)),
        lambda numbers, year: 0,
        lambda numbers, year: tier_3(numbers, 0.35),
        lambda numbers, year: tier_3(numbers, 0.4 if year <= 2022 else 0.35),
    ]
    for number, policy in enumerate(policies, 1):
        numbers = start
        for year in range(2021, 2035):
            f = 0.2 if year == 2021 and number <= 5 else policy(numbers, year)
            catch = found.value("forecast", f"scenario-{number}", "catch", year)
            assert catch == pytest.approx(catch_of(numbers, f)), (number, year)
            numbers = a_year_on(numbers, f, 1000)


@pytest.mark.parametrize(
    ("past_f", "depletion", "answer"), [(0.1, 0.57, "no"), (0.3, 0.27, "no"), (1.5, 0.05, "yes")]
)
def test_the_north_pacific_status_test(tmp_path, past_f, depletion, answer):
    """Between the two levels, the answer is whether scenario 6 takes the stock above B35%."""
    numbers = written(tmp_path, past_f=past_f, recruits=[1000] * 10)
    assert ssb_of(numbers) / B0 == pytest.approx(depletion, abs=0.06)
    found = forecast(tmp_path, system="npfmc", forecast__scenario="scenario-6")
    assert found["forecast", "selected", "overfished"].label == answer


def test_new_england_without_noise_is_at_equilibrium(tmp_path):
    numbers = a_year_on(written(tmp_path, recruits=[800] * 10), 0.45, 800)
    f40 = f_at_spr(0.4)
    points = results(tmp_path, "brp", system="nefsc")
    assert points.value("brp", "selected", "btrg") == pytest.approx(0.4 * 0.8 * B0)
    msy = points.value("brp", "long-projection", "msy_forecast")
    assert msy == pytest.approx(catch_of(800 * per_recruit(f40), f40))
    found = forecast(tmp_path, system="nefsc", forecast__advice_year=2021)
    assert found.value("forecast", "nefsc", "ofl", 2021) == pytest.approx(catch_of(numbers, f40))
    assert found.value("forecast", "nefsc", "abc", 2021) == pytest.approx(
        catch_of(numbers, 0.75 * f40)
    )


def test_the_draws_have_the_stated_distributions():
    seen = np.array(PAST_RECRUITS, float)
    rng = np.random.default_rng(1)
    draws = inverse_gaussian_draws(seen, rng, (200_000,))
    assert draws.mean() == pytest.approx(seen.mean(), rel=0.003)
    squared_cv = seen.mean() * np.mean(1 / seen) - 1
    assert draws.var() / draws.mean() ** 2 == pytest.approx(squared_cv, rel=0.02)
    draws = interpolated_draws(seen, rng, (200_000,))
    assert np.quantile(draws, np.linspace(0, 1, 10)) == pytest.approx(np.sort(seen), rel=0.005)


@settings(derandomize=True, max_examples=50)
@given(ssb=st.floats(0, 1e6), stop=st.floats(0, 1e3), width=st.floats(1, 1e5))
def test_the_ramp_on_the_catch_lies_between_the_straight_one_and_full_height(ssb, stop, width):
    straight = HarvestRule(1, stop + width, stop)
    height = straight._replace(ramps_catch=1).share_at(np.array(ssb))
    assert straight.share_at(np.array(ssb)) - 1e-12 <= height <= 1
    assert (height == 0) == (ssb <= stop) or ssb < 1e-10


def test_a_rule_with_a_limit_on_change_follows_its_own_catch(tmp_path):
    written(tmp_path)
    rule = {"rules.slow.f": 0.05, "rules.slow.max_change": 0.1, "forecast.scenario": "slow"}
    found = forecast(tmp_path, forecast__years=4, forecast__tac=300, **rule)
    catches = [found.value("forecast", "slow", "catch", year) for year in (2022, 2023, 2024)]
    assert catches == pytest.approx([270, 243, 218.7])


def test_more_years_leave_the_advice_year_as_it_was():
    keys = {"forecast.scenario": "f=0.2,catch=9000", "forecast.iterations": 50}
    short = [row for row in results("medium", "forecast", **keys).rows if row.year == 2027]
    longer = results("medium", "forecast", forecast__years=6, **keys).rows
    assert set(short) <= set(longer)


def test_rebuilding_without_noise(tmp_path):
    start = a_year_on(written(tmp_path, past_f=1.2), 1.2)
    keys = {"forecast.advice_year": 2021, "forecast.iterations": 20, "rebuild.year": 2029}
    found = results(tmp_path, "rebuild", system="pfmc", **keys)

    def ssb_in(year, f):
        numbers = start
        for _ in range(2021, year):
            numbers = a_year_on(numbers, f)
        return ssb_of(numbers)

    tmin = next(year for year in range(2021, 2100) if ssb_in(year, 0) >= 0.4 * B0)
    frebuild = brentq(lambda f: ssb_in(2029, f) - 0.4 * B0, 0, 1)
    expected = {"tmin": tmin, "tmax": 2031, "ttarget": 2029, "frebuild": frebuild}
    expected["spr"] = ssb_of(per_recruit(frebuild)) / ssb_of(per_recruit(0))
    for quantity, value in expected.items():
        assert found.value("rebuild", "selected", quantity) == pytest.approx(value, abs=1e-4)


def test_tmax_adds_a_generation_if_rebuilding_takes_over_ten_years(tmp_path):
    written(tmp_path, past_f=1.2)
    found = results(tmp_path, "rebuild", rebuild__target="0.95b0", classify__cv=0)
    tmin = found.value("rebuild", "selected", "tmin")
    assert tmin > 2032
    generation = found.value("rebuild", "selected", "generation_time")
    assert 5 < generation < 9
    assert found.value("rebuild", "selected", "tmax") == tmin + round(generation)


def test_frebuild_meets_its_probability_and_a_higher_f_does_not(tmp_path):
    written(tmp_path, past_f=1.2, sigma=0.6)
    keys = {"system": "pfmc", "rebuild.probability": 0.8, "forecast.iterations": 200}
    found = results(tmp_path, "rebuild", **keys)
    tmax = found.value("rebuild", "selected", "tmax")
    assert found.value("rebuild", "frebuild", "p_rebuilt", tmax) >= 0.8
    higher = f"f={1.01 * found.value('rebuild', 'selected', 'frebuild'):.6f}"
    again = results(tmp_path, "rebuild", forecast__scenario=higher, **keys)
    assert again.value("rebuild", higher, "p_rebuilt", tmax) < 0.8


def test_a_target_out_of_reach_has_a_reason(tmp_path):
    written(tmp_path)
    found = results(tmp_path, "rebuild", rebuild__target="3b0", forecast__iterations=20)
    for quantity in ("tmin", "tmax", "frebuild"):
        assert found["rebuild", "selected", quantity].label == "out-of-reach"


def test_draws_of_the_numbers_give_the_probability(tmp_path):
    numbers = written(tmp_path, recruits=[1000] * 10)
    scales = [0.5, 0.9, 1.2, 1.4]
    write_table(tmp_path / "draws.csv", [dict(zip(AGES, k * numbers, strict=True)) for k in scales])
    # Each draw must have given the last year's catch, so a larger one was fished more lightly.
    catch = catch_of(numbers, 0.45)
    target = float(ssb_of(a_year_on(1.39 * numbers, f_for_catch(1.39 * numbers, catch), 1000)))
    keys = {"forecast.advice_year": 2021, "forecast.iterations": 40, "rebuild.target": target}
    found = results(tmp_path, "rebuild", system="nefsc", forecast__draws="draws.csv", **keys)
    assert found.value("rebuild", "f=0", "p_rebuilt", 2021) == 0.25

    write_table(tmp_path / "draws.csv", [dict(zip(AGES, 1000 * numbers, strict=True))] * 2)
    with pytest.raises(RefptsError, match="in the same unit"):
        load(tmp_path, forecast__draws="draws.csv")


@pytest.mark.parametrize(
    "keys",
    [{"forecast.scenario": "standard"}, {"classify.scheme": "pfmc"}, {"simulate.rule": "nefsc"}],
)
def test_a_councils_rule_is_refused_under_another_system(keys):
    with pytest.raises(RefptsError, match="add --system"):
        load("low", **keys)


@pytest.mark.parametrize("system", ["pfmc", "npfmc", "nefsc"])
def test_piped_points_give_the_same_forecast_and_another_systems_are_named(system):
    keys = {"forecast.iterations": 20, "forecast.years": 4}
    points = results("low", "brp", system=system).whole
    piped = results("low", "forecast", points, **keys)
    direct = results("low", "forecast", system=system, **keys)
    for row in direct.rows:
        if row.method == system:
            assert piped.value(*row.key[1:]) == pytest.approx(row.value), row
    assert WarningCode.OVERRIDDEN_KEY not in piped.warning_codes

    foreign = results("low", "forecast", results("low", "brp").whole, system=system, **keys)
    assert WarningCode.OVERRIDDEN_KEY in foreign.warning_codes


def test_an_imported_spr_target_of_40_leaves_the_north_pacific_ofl_at_f35(tmp_path):
    written(tmp_path)
    with (tmp_path / "stock.toml").open("a") as stock_file:
        stock_file.write('[brp]\nproxy = "spr"\npercent = 40.0\n')
    found = results(tmp_path, "brp", system="npfmc")
    b100 = np.mean(PAST_RECRUITS) * ssb_of(per_recruit(0))
    assert found.value("brp", "selected", "fbrp") == pytest.approx(f_at_spr(0.35))
    assert found.value("brp", "selected", "btrg") == pytest.approx(0.35 * b100)
    assert WarningCode.DOUBTFUL_SETTING in found.warning_codes


def test_the_b0_of_a_curve_is_not_the_north_pacifics_b100(tmp_path):
    numbers = written(tmp_path)
    found = results(tmp_path, "classify", system="npfmc", advice__b0=B0)
    b100 = np.mean(PAST_RECRUITS) * ssb_of(per_recruit(0))
    depletion = found.value("classify", "npfmc", "depletion", LAST_YEAR)
    assert depletion == pytest.approx(ssb_of(numbers) / b100)


@pytest.mark.parametrize(
    ("system", "overfished_level"), [("pfmc", 100_000), ("npfmc", 80_000), ("nefsc", 80_000)]
)
def test_a_series_is_judged_by_its_agreed_points(system, overfished_level):
    """The example's agreed Fmsy is 0.2, and its Bmsy 160,000 t."""
    found = results("series", "classify", system=system, advice__b0=400_000)
    assert found.value("classify", system, "bthresh") == pytest.approx(overfished_level)
    assert found.value("classify", system, "fbrp") == 0.2


def test_a_series_without_the_agreed_b0_is_told_the_key():
    found = results("series", "classify", system="pfmc")
    assert "advice.b0" in found["classify", "pfmc", "btrg"].note


def test_b40_and_b35_follow_a_hand_written_b100(tmp_path):
    written(tmp_path)
    found = results(tmp_path, "brp", [("brp", "mean-recruitment", "b0", 5000.0)], system="npfmc")
    expected = {"btrigger": 2000, "btrg": 1750, "bthresh": 875}
    for quantity, value in expected.items():
        assert found.value("brp", "selected", quantity) == pytest.approx(value)


def test_a_table_of_recruits_leaves_the_other_years_on_the_curve(tmp_path):
    numbers = a_year_on(written(tmp_path), 0.45)
    keys = {"forecast.scenario": "f=0.1", "forecast.advice_year": 2021}
    found = forecast(tmp_path, system="pfmc", forecast__recruits={"2022": 3000}, **keys)
    for year in range(2022, 2033):
        numbers = a_year_on(numbers, 0.1, 3000 if year == 2022 else None)
        assert found.value("forecast", "f=0.1", "ssb", year) == pytest.approx(ssb_of(numbers))


@pytest.mark.parametrize(
    ("stated", "expected"), [(2000, 2000), ([900, 2000], 2000), ({"2022": 50}, 1100)]
)
def test_stated_recruits_are_the_mean_of_the_north_pacifics_runs(tmp_path, stated, expected):
    written(tmp_path, recruits=[200, 2000] * 5)  # Their mean is 1.7 times their geometric mean.
    keys = {"forecast.scenario": "scenario-5", "forecast.recruits": stated}
    found = results(tmp_path, "forecast", system="npfmc", **keys)
    means = [found.value("forecast", "scenario-5", "recruits", year) for year in range(2023, 2035)]
    assert np.mean(means) == pytest.approx(expected, rel=0.04)


def test_brps_tables_use_no_curve_under_the_north_pacific(tmp_path):
    written(tmp_path)
    models = {line["model"] for line in table(tmp_path, "brp", "curves", system="npfmc")}
    assert models == {"per-recruit"}
    errors = {
        line["quantity"]: line for line in table(tmp_path, "brp", "uncertainty", system="npfmc")
    }
    assert errors["b0"]["value"] == pytest.approx(np.mean(PAST_RECRUITS) * ssb_of(per_recruit(0)))
    assert "supplied" not in errors["btrg"]["note"]


def test_the_fleets_share_the_catch_at_the_mean_recruitment(tmp_path):
    written(tmp_path)
    by_fleet = [
        row | {"fleet": fleet, "f": share * float(row["f"])}
        for row in records((tmp_path / "at_age.csv").read_text())
        for fleet, share in (("trawl", 0.75), ("line", 0.25))
    ]
    write_table(tmp_path / "at_age.csv", by_fleet)
    lines = table(tmp_path, "brp", "fleets", system="npfmc")
    catches = {line["fleet"]: line["catch"] for line in lines if line["point"] == "fbrp"}
    f35 = f_at_spr(0.35)
    total = np.mean(PAST_RECRUITS) * catch_of(per_recruit(f35), f35)
    assert catches == pytest.approx({"trawl": 0.75 * total, "line": 0.25 * total})


@pytest.mark.parametrize(
    ("past_f", "target", "doubts"), [(1.2, "btrg", 0), (1.2, "0.2b0", 1), (0.1, "0.2b0", 2)]
)
def test_a_frebuild_that_is_no_plan_is_warned_of(tmp_path, past_f, target, doubts):
    """An F that ends at a fifth of B0 is above F35%, and the lightly fished stock starts above."""
    written(tmp_path, past_f=past_f, recruits=[1000] * 10)
    keys = {"rebuild.target": target, "rebuild.year": 2026, "forecast.iterations": 20}
    found = results(tmp_path, "rebuild", system="npfmc", **keys)
    assert found.warning_codes.count(WarningCode.DOUBTFUL_RESULT) == doubts


@pytest.mark.parametrize(("quantity", "is_warned_of"), [("btrg", True), ("fbrp", False)])
def test_a_hand_written_target_is_said_not_to_move_the_ramp(tmp_path, quantity, is_warned_of):
    written(tmp_path)
    row = ("brp", "selected", quantity, {"btrg": 0.3 * B0, "fbrp": 0.1}[quantity])
    found = results(tmp_path, "forecast", [row], system="pfmc", forecast__iterations=20)
    assert (WarningCode.DOUBTFUL_SETTING in found.warning_codes) == is_warned_of


def test_a_hand_written_mean_recruitment_is_named_as_unused():
    given = [("brp", "mean-recruitment", "recruits", 5000)]
    found = results("low", "classify", given, system="npfmc")
    assert any("mean recruitment always comes from the data" in text for text in found.warnings)


@pytest.mark.parametrize(
    ("keys", "overriding"),
    [
        ({"brp.percent": 50, "forecast.ramp": [0.4, 0.1]}, {"brp.percent", "forecast.ramp"}),
        ({"brp.percent": 30, "forecast.ramp": [0.25, 0.05]}, set()),
    ],
)
def test_a_setting_that_overrides_the_species_group_is_named(tmp_path, keys, overriding):
    written(tmp_path)
    found = results(tmp_path, "forecast", system="pfmc", species_group="flatfish", **keys)
    named = {key for key in keys if any(f"Remove {key}" in text for text in found.warnings)}
    assert named == overriding
