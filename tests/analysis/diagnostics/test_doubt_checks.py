import numpy as np
import pytest

from refpts_cli.results.doubt_kinds import Doubt, doubt_named
from tests.support import edit_table, load, results


def doubts(stock, given=(), **keys):
    return {doubt_named(row.quantity) for row in results(stock, "run", given, **keys).rows} - {None}


def test_a_sound_stock_has_none():
    assert doubts("medium", recruitment__model="ricker", blim__method="p80") == set()


@pytest.mark.parametrize(
    ("keys", "doubt"),
    [
        ({"recruitment__steepness_prior": {"mean": 0.8, "logit_sd": 0.02}}, Doubt.PRIOR),
        ({"blim__method": "advice", "advice__blim": 1e8}, Doubt.BLIM_BEYOND_DATA),
        ({"blim__method": "b0-fraction", "blim__fraction": 0.001}, Doubt.BLIM_BEYOND_DATA),
        ({"blim__method": "b0-fraction", "blim__fraction": 0.4}, Doubt.BLIM_ABOVE_BTHRESH),
    ],
)
def test_a_choice_raises_its_doubt(keys, doubt):
    assert doubt in doubts("medium", **keys) - doubts(
        "medium", recruitment__model="ricker", blim__method="p80"
    )


def test_recruits_that_follow_ssb_or_time_are_doubted(medium):
    series, rng = load(medium).series, np.random.default_rng(1)

    def with_recruits(recruits, model="ricker"):
        by_year = dict(zip(series.years, recruits, strict=True))
        edit_table(
            medium / "at_age.csv",
            lambda row: row["age"] == "1" and row.update(numbers=by_year[int(row["year"])]),
        )
        return doubts(medium, recruitment__model=model, blim__method="hockey-stick")

    assert Doubt.DRIFT in with_recruits(
        1e4 * np.exp(0.06 * np.arange(40) + rng.normal(0, 0.3, 40)), "geometric-mean"
    )
    assert {Doubt.BOUNDARY, Doubt.BLIM_ON_BOUNDARY} <= with_recruits(
        (np.roll(series.ssb, 1) / 1e3) ** 1.5
    )


def test_a_doubt_about_blim_goes_with_the_blim_that_it_was_about():
    rows = results("high", "blim", blim__method="b0-fraction", blim__fraction=0.001).whole
    typical = float(np.median(load("high").series.ssb))
    edited = [
        row._replace(value=typical) if row.key[2:4] == ("selected", "blim") else row for row in rows
    ]
    assert Doubt.BLIM_BEYOND_DATA in doubts("high", rows) - doubts("high", edited)


def test_the_life_table_solves_euler_and_lotka():
    stock, found = load("medium").at_age, results("medium", "brp")
    ages, m = np.arange(1, 400), stock.flat("m")[0, 0]
    spawn = (stock.flat("maturity") * stock.flat("stock_weight"))[
        :, np.minimum(ages, 10) - 1
    ] * np.exp(-m * (ages - 1))
    share, r = spawn / spawn.sum(axis=1, keepdims=True), found.value("brp", "life-table", "r")
    assert found.value("brp", "life-table", "generation_time") == pytest.approx(
        (share @ ages).mean()
    )
    assert 4 * 0.75 / (1 - 0.75) * (share @ np.exp(-r * ages)).mean() == pytest.approx(1, rel=1e-4)
