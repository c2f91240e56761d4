"""Sexes, areas, seasons and fleets; and stocks with less than a whole history."""

import csv
import re
import shutil
from functools import cache
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from refpts_cli.errors import RefptsError
from refpts_cli.execution import runner
from refpts_cli.steps import catalogue
from tests.support import STOCKS, curve_rows, edit_table, load, records, refpts, results

PLAIN = [
    {name: float(x) for name, x in row.items()}
    for row in records((STOCKS / "medium/at_age.csv").read_text())
]
QUICK = {
    "fp05.iterations": 40,
    "fp05.years": 50,
    "blim.resamples": 40,
    "simulate.iterations": 20,
    "simulate.years": 20,
}
STEPS = tuple(step for step in catalogue.STEPS if step != "assess")


def saved(folder, rows):
    shutil.copy(STOCKS / "medium/stock.toml", folder)
    with (Path(folder) / "at_age.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return Path(folder)


def split(sexes=(1,), areas=(1,), fleets=(1,), seasons=1):
    """The plain stock, with its fish and its F shared out among parts that are otherwise alike."""
    rows = []
    for row, *parts, season in product(
        PLAIN, *map(enumerate, (sexes, areas, fleets)), range(seasons)
    ):
        sex, area, fleet = (
            share / sum(own) for (_, share), own in zip(parts, (sexes, areas, fleets), strict=True)
        )
        alive = np.exp(-(row["f"] + row["m"]) * season / seasons)
        rows.append(
            row
            | {
                kind: f"{kind}{at}"
                for kind, (at, _) in zip(("sex", "area", "fleet"), parts, strict=True)
            }
            | {"season": season + 1, "maturity": row["maturity"] * (season == 0)}
            | {
                "numbers": row["numbers"] * sex * area * alive,
                "f": row["f"] * fleet / seasons,
                "m": row["m"] / seasons,
            }
        )
    return rows


def every_value(folder, method):
    stock = catalogue.load(folder, QUICK | {"fp05.method": method})
    rows = runner.perform(runner.Task(stock, STEPS)).rows
    return {
        row.key: row.value
        for row in rows
        if row.value is not None and not re.fullmatch(".*_mc_se|catch_fleet.", row.quantity)
    }


plain_values = cache(lambda method: every_value(STOCKS / "medium", method))
SHARES = st.lists(st.integers(1, 9), min_size=1, max_size=2)


@settings(max_examples=8)
@given(SHARES, SHARES, SHARES, st.integers(1, 3), st.sampled_from(["constant-f", "eqsim"]))
def test_splitting_a_stock_into_identical_parts_changes_no_result(
    sexes, areas, fleets, seasons, method
):
    with TemporaryDirectory() as folder:
        found = every_value(saved(folder, split(sexes, areas, fleets, seasons)), method)
    assert found == pytest.approx(plain_values(method), rel=2e-3, abs=2e-3)


def test_fleets_share_the_yield_and_their_shares_can_be_set(tmp_path):
    rows = split(fleets=(3, 1))
    for row in rows:
        row["catch_weight"] *= 2 if row["fleet"] == "fleet1" else 1
    plain = results("medium", "brp").value("brp", "conditioned-beverton-holt", "msy")
    for shares, expected in (({}, [0.75, 0.5]), ({"fleet1": 0.6}, [0.4, 1.2])):
        found = results(
            saved(tmp_path, rows), "brp", tables=["fleets"], averaging__fleet_shares=shares
        )
        at_msy = [
            record["catch"] / plain
            for record in found.tables["brp", "fleets"]
            if record["point"] == "fmsy"
        ]
        assert at_msy == pytest.approx(expected, rel=1e-5)
    with pytest.raises(RefptsError, match="'fleet3' is no fleet"):
        results(tmp_path, "brp", averaging__fleet_shares={"fleet3": 0.5})


def test_only_the_spawning_sex_counts_for_spr(tmp_path):
    """Males are fished three times as hard, so the sexes' mean Fbar is twice the females' F."""
    rows = split(sexes=(1, 1))
    for row in rows:
        row.update({"f": 3 * row["f"], "maturity": 0} if row["sex"] == "sex1" else {})
    both, plain = results(saved(tmp_path, rows), "brp"), results("medium", "brp")
    assert both.value("brp", "per-recruit", "fspr40") == pytest.approx(
        2 * plain.value("brp", "per-recruit", "fspr40")
    )
    assert both.value("brp", "per-recruit", "spr0") == pytest.approx(
        plain.value("brp", "per-recruit", "spr0") / 2
    )


@pytest.mark.parametrize(
    "year", [{}, {"year": 2020, "numbers": 5}], ids=["life history", "one year"]
)
def test_without_pairs_there_are_per_recruit_points_and_reasons(tmp_path, year):
    saved(
        tmp_path,
        [
            {"age": age, "m": 0.2, "weight": 1, "maturity": 1, "selectivity": 1} | year
            for age in range(1, 9)
        ],
    )
    found = results(tmp_path, "run")
    assert found.value("brp", "per-recruit", "fspr40") == pytest.approx(
        -np.log(1 - (1 - np.exp(-0.2)) / 0.4) - 0.2
    )
    assert (
        found["brp", "selected", "btrg"].label
        == found["fp05", "selected", "ftrg"].label
        == "too-few-pairs"
    )
    assert refpts("run", "--format", "table", tmp_path).stdout
    for call in (["simulate"], ["fp05", "--method", "eqsim"]):  # They have no result to give.
        assert "too-few-pairs" in refpts(*call, tmp_path, code=1).stdout


def test_a_plus_group_that_is_lowered_keeps_its_ssb_and_fills_the_schedule(tmp_path):
    """From age 6 all fish are alike, so it cannot matter where the plus group begins."""
    rows = [
        row
        | {
            name: PLAIN[at - at % 10 + min(at % 10, 5)][name]
            for name in ("f", "maturity", "stock_weight")
        }
        | {"catch_weight": 1}
        for at, row in enumerate(PLAIN)
    ]
    whole = results(saved(tmp_path, rows), "brp")
    for at in range(len(rows) - 20, len(rows), 10):
        rows[at + 5]["numbers"] = sum(row["numbers"] for row in rows[at + 5 : at + 10])
        for row in rows[at + 6 : at + 10]:
            row.update(dict.fromkeys(row.keys() - {"year", "age"}, 0))
    lowered = results(saved(tmp_path, rows), "brp")
    for key in (("per-recruit", "fspr40"), ("conditioned-beverton-holt", "msy")):
        assert lowered.value("brp", *key) == pytest.approx(whole.value("brp", *key))


def test_fish_that_spawn_at_age_0_count_in_projections(medium):
    edit_table(
        medium / "at_age.csv",
        lambda row: row.update(age=int(row["age"]) - 1, maturity=1, stock_weight=1),
    )
    curve = curve_rows("beverton-holt", alpha=0.6, beta=1e-5, sigma=0, rho=0)
    found = results(medium, "run", curve, brp__forecast=True, fp05__iterations=20)
    fmsy = found.value("brp", "beverton-holt", "fmsy")
    assert found.value("brp", "beverton-holt", "fmsy_forecast") == pytest.approx(fmsy, rel=0.01)
    assert found.value("fp05", "constant-f", "fmmy") == pytest.approx(fmsy, rel=0.01)


def test_the_recruitment_age_sets_the_pairs_of_data_at_age():
    series = load("medium").series
    pairs = results("medium", "fit-sr", tables=["residuals"], data__recruitment_age=2).tables[
        "fit-sr", "residuals"
    ]
    assert [(pair["ssb"], pair["recruits"]) for pair in pairs] == list(
        zip(series.ssb, series.recruits[2:], strict=False)
    )


def test_a_stated_mean_curve_gives_its_own_b0_and_a_lower_median():
    stated = {"model": "beverton-holt", "r0": 1000, "steepness": 0.7, "sigma": 0.5}
    mean, median = (
        results("medium", "brp", recruitment__curve=stated, brp__basis=basis)
        for basis in (None, "median")
    )
    fit = results("medium", "fit-sr", recruitment__curve=stated)
    alpha, beta = (fit.value("fit-sr", "beverton-holt", name) for name in ("alpha", "beta"))
    spr0 = mean.value("brp", "per-recruit", "spr0")
    for found, factor in ((mean, 1), (median, np.exp(-0.125))):
        b0 = brentq(lambda ssb, factor=factor: factor * alpha * spr0 / (1 + beta * ssb) - 1, 0, 1e9)
        assert found.value("brp", "beverton-holt", "b0") == pytest.approx(b0)


def test_a_forecast_gives_each_fleets_catch(tmp_path):
    found = results(
        saved(tmp_path, split(fleets=(3, 1))), "forecast", forecast__scenario="catch=8000"
    )
    assert [
        found.value("forecast", "catch=8000", f"catch_fleet{at}") for at in (0, 1)
    ] == pytest.approx([6000, 2000])
