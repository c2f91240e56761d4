"""A forecast's values at age are one table for all years, whatever parts the stock has."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from refpts_cli.errors import RefptsError
from refpts_cli.results.stock_warnings import WarningCode
from tests.analysis.catch_advice.random_stocks import (
    DESIGNS,
    FUTURE,
    YEARS,
    Design,
    cell_of,
    in_units,
    part_labels,
    simulated,
    write_stock,
    write_table,
)
from tests.support import edit_table, results

TWO_OF_EACH = Design(1, 2, 2, 1, 2, has_discards=True, has_fecundity=False, has_catch_weight=False)


def forecast(folder, **keys):
    keys = {"forecast.scenario": "f=0.3,catch=150", "forecast.iterations": 20} | keys
    return results(folder, "forecast", **keys)


def scenario_values(found):
    rows = [row for row in found.rows if row.method != "assumed" and row.value is not None]
    return {row.key[2:]: row.value for row in rows}


def last_three_years_mean(tables):
    return {name: table[len(YEARS) - 3 : len(YEARS)].mean(axis=0) for name, table in tables.items()}


def by_hand(tables, fbar, changed=None):
    """Return catch, landings and SSB in 2024 at this Fbar, by Baranov's equation by season."""
    mean = last_three_years_mean(tables) | (changed or {})
    recruits = tables["numbers"][: len(YEARS), 0, :, :, 0, 0]
    shares = (recruits / recruits.sum(axis=(1, 2), keepdims=True)).mean(axis=0)
    alive = tables["numbers"][-1, 0, :, :, 0].copy()
    alive[..., 0] = shares * np.exp(np.log(recruits.sum(axis=(1, 2))).mean())
    spawning = mean.get("fecundity", mean["maturity"] * mean["stock_weight"])
    ssb = (alive * spawning[0, :, :, 0]).sum()

    yearly_f = mean["f"].sum(axis=(0, 3))
    f = mean["f"] * fbar / (yearly_f[..., 1:4].mean(axis=-1) * shares).sum()
    landed = mean.get("landed_fraction", np.ones_like(f))
    weight = mean.get("catch_weight", mean["stock_weight"]) * np.ones_like(f)
    landings_weight = landed * mean.get("landings_weight", weight)
    catch_weight = landings_weight + (1 - landed) * mean.get("discards_weight", weight)
    catch = landings = 0
    for season in range(f.shape[3]):
        z = f[..., season, :].sum(axis=0) + mean["m"][0, ..., season, :]
        caught = alive * f[..., season, :] / z * (1 - np.exp(-z))
        catch += (caught * catch_weight[..., season, :]).sum()
        landings += (caught * landings_weight[..., season, :]).sum()
        alive = alive * np.exp(-z)
    return catch, landings, ssb


def first_year(found):
    return [found.value("forecast", "intermediate", name) for name in ("catch", "landings", "ssb")]


@settings(max_examples=40)
@given(DESIGNS)
def test_the_catch_is_landings_plus_discards_as_baranov_gives_them(tmp_path_factory, design):
    tables = simulated(design)
    folder = write_stock(tmp_path_factory.mktemp("stock"), design, tables)
    found = forecast(folder, **{"forecast.intermediate": "f=0.25"})
    assert first_year(found) == pytest.approx(by_hand(tables, 0.25), rel=1e-9)
    for method in ("intermediate", "f=0.3", "catch=150"):
        catch, landings, discards, f, f_landings, f_discards = (
            found.value("forecast", method, name)
            for name in ("catch", "landings", "discards", "fbar", "fbar_landings", "fbar_discards")
        )
        assert min(landings, discards, f_landings, f_discards) >= 0
        assert (landings + discards, f_landings + f_discards) == pytest.approx((catch, f))
        assert (discards > 0) == design.has_discards


@settings(max_examples=60)
@given(DESIGNS, st.data(), st.booleans())
def test_restating_any_values_in_any_units_changes_nothing(
    tmp_path_factory, design, data, in_grams_and_ones
):
    tables = simulated(design)
    usual = forecast(write_stock(tmp_path_factory.mktemp("plain"), design, tables))
    means = last_three_years_mean(tables)
    names = data.draw(st.sets(st.sampled_from(sorted(means.keys() - {"numbers"})), min_size=1))
    if "f" in names:  # A part of the selectivity is relative to Fbar.
        fbar = usual_fbar_of(tables, means["f"])
        means["f"] = means["f"] / fbar
    rng = np.random.default_rng(design.seed)
    share_of_rows = data.draw(st.sampled_from([0.3, 1]))
    rows = [
        {"year": year}
        | labels
        | in_units({name: cell_of(means[name], position) for name in names}, in_grams_and_ones)
        for year in FUTURE
        for position, labels in part_labels(design)
        if rng.random() < share_of_rows or position[-1] == 2
    ]
    folder = tmp_path_factory.mktemp("restated")
    write_stock(folder, design, tables, in_grams_and_ones=in_grams_and_ones)
    write_table(folder / "future.csv", rows)
    restated = forecast(folder, **{"forecast.at_age": "future.csv"})
    assert scenario_values(restated) == pytest.approx(scenario_values(usual), rel=1e-8)


def usual_fbar_of(tables, f):
    recruits = tables["numbers"][: len(YEARS), 0, :, :, 0, 0]
    shares = (recruits / recruits.sum(axis=(1, 2), keepdims=True)).mean(axis=0)
    return (f.sum(axis=(0, 3))[..., 1:4].mean(axis=-1) * shares).sum()


@settings(max_examples=30)
@given(DESIGNS)
def test_the_first_ssb_is_that_of_classify(tmp_path_factory, design):
    tables = simulated(design)
    folder = write_stock(tmp_path_factory.mktemp("stock"), design, tables, with_survivors=True)
    spawning = tables.get("fecundity", tables["maturity"] * tables["stock_weight"])
    expected = (tables["numbers"] * spawning)[-1].sum()
    status = results(folder, "classify", **{"classify.scheme": "ices"})["classify", "ices", "ssb"]
    assert (status.year, status.value) == (2024, pytest.approx(expected))
    assert forecast(folder).value("forecast", "intermediate", "ssb") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("labels", "cells"),
    [
        ({"sex": "male"}, np.s_[:, 1]),
        ({"area": "2"}, np.s_[:, :, 1]),
        ({"fleet": "Trawl"}, np.s_[1]),
        ({"fleet": "nets", "sex": "female", "area": "2"}, np.s_[0, 0, 1]),
        ({}, np.s_[:]),
    ],
)
def test_a_row_holds_only_for_the_parts_that_it_names(tmp_path, labels, cells):
    tables = simulated(TWO_OF_EACH)
    write_stock(tmp_path, TWO_OF_EACH, tables)
    write_table(tmp_path / "future.csv", [{"year": 2024, **labels, "age": 3, "landings_weight": 9}])
    weight = last_three_years_mean(tables)["landings_weight"]
    weight[cells][..., 2] = 9
    found = forecast(tmp_path, **{"forecast.at_age": "future.csv", "forecast.intermediate": 0.25})
    assert first_year(found) == pytest.approx(by_hand(tables, 0.25, {"landings_weight": weight}))


@pytest.mark.parametrize("labels", [{"sex": "hen"}, {"fleet": "pots"}, {"age": 9}, {"morph": "a"}])
def test_a_row_for_a_part_that_the_stock_lacks_is_refused(tmp_path, labels):
    write_stock(tmp_path, TWO_OF_EACH, simulated(TWO_OF_EACH))
    write_table(tmp_path / "future.csv", [{"year": 2024, "age": 3, **labels, "m": 0.3}])
    with pytest.raises(RefptsError, match=r"future\.csv"):
        forecast(tmp_path, **{"forecast.at_age": "future.csv"})


def test_a_maturity_that_fecundity_overrides_is_named(tmp_path):
    design = Design(1, 1, 1, 1, 1, has_discards=False, has_fecundity=True, has_catch_weight=True)
    write_stock(tmp_path, design, simulated(design))
    write_table(tmp_path / "future.csv", [{"year": 2025, "age": 3, "maturity": 0.1}])
    found = forecast(tmp_path, **{"forecast.at_age": "future.csv"})
    assert WarningCode.UNUSED_ROW in found.warning_codes


def test_the_landed_fraction_may_have_years_of_its_own(tmp_path):
    tables = simulated(TWO_OF_EACH)
    write_stock(tmp_path, TWO_OF_EACH, tables)
    found = forecast(tmp_path, **{"forecast.landed_years": 1, "forecast.intermediate": 0.25})
    last_year = {"landed_fraction": tables["landed_fraction"][len(YEARS) - 1]}
    assert first_year(found) == pytest.approx(by_hand(tables, 0.25, last_year))


def test_a_catch_weight_alone_changes_the_landings_and_the_discards_in_proportion(medium):
    def discard_a_third(row):
        row["landed_fraction"] = 2 / 3
        row["catch_weight"] = 1.0
        row["landings_weight"] = 1.25
        row["discards_weight"] = 0.5

    edit_table(medium / "at_age.csv", discard_a_third)
    heavier = [{"year": 2026, "age": age, "catch_weight": 2} for age in range(1, 11)]
    write_table(medium / "future.csv", heavier)
    usual = forecast(medium)
    found = forecast(medium, **{"forecast.at_age": "future.csv"})
    for part in ("landings", "discards"):
        key = "forecast", "intermediate", part
        assert found.value(*key) == pytest.approx(2 * usual.value(*key))
