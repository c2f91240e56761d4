"""Given rows override keys, keys override defaults, and nothing is ignored in silence."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from refpts_cli.errors import RefptsError
from refpts_cli.results.rows import Row
from refpts_cli.steps.catalogue import CHAIN
from tests.support import STOCKS, edit_table, load, records, refpts, results

QUICK = {"fp05.iterations": 60, "blim.resamples": 60}
# By the step that first uses each.
OPTIONS = {
    "fit-sr": {
        "recruitment.model": ["ricker", "beverton-holt,ricker", "hockey-stick"],
        "recruitment.years": [[1990, 2020]],
        "recruitment.exclude": [[1999, 2025]],
        "recruitment.cap": [True],
        "fbar_ages": [[2, 5]],
        "seed": [7],
    },
    "blim": {
        "blim.method": ["p80", "b0-fraction", "rk83,bloss"],
        "blim.sigma": [0.3],
        "averaging.biology_years": [10],
        "brp.percent": [30],
        "brp.basis": ["mean"],
    },
    "brp": {"brp.trigger": [0.6], "brp.also": [[20]]},
    "fp05": {"fp05.risk": ["prob1"], "fp05.method": ["eqsim"], "recruitment.sigma": [0.6]},
    "classify": {"classify.scheme": ["all", "kobe"]},
}
STEP_OF = {key: step for step, keys in OPTIONS.items() for key in keys} | {
    key: key.split(".")[0] for key in QUICK
}
CHOICES = st.fixed_dictionaries(
    {},
    optional={
        key: st.sampled_from(values) for keys in OPTIONS.values() for key, values in keys.items()
    },
)


@settings(max_examples=40)
@given(st.sampled_from(["low", "medium", "high"]), CHOICES, st.integers(1, 4), st.booleans())
def test_a_pipeline_equals_the_lone_command_wherever_it_is_cut(name, keys, cut, ends_alone):
    keys, rows = keys | QUICK, []
    for step in CHAIN[:cut]:
        rows = results(
            name, step, rows, **{key: keys[key] for key in keys if STEP_OF[key] == step}
        ).whole
    last = "classify" if ends_alone else "run"
    if ends_alone:  # these shape only rows that classify does not need
        keys = {key: value for key, value in keys.items() if key != "brp.also"}
    piped = results(
        name, last, rows, **{key: keys[key] for key in keys if STEP_OF[key] not in CHAIN[:cut]}
    )
    alone = results(name, last, **keys)
    assert [row for row in piped.rows if last in ("run", row.step)] == alone.rows
    assert not [
        warning for warning in piped.warnings if warning.split(": ", 1)[1].startswith("given.csv")
    ]
    assert not [warning for warning in piped.warnings if "overrides it" in warning]


def test_rows_that_only_pass_through_raise_no_warning():
    whole = results("medium", "run", **QUICK).whole
    for step in (*CHAIN, "run", "simulate"):
        again = results("medium", step, whole)
        assert again.warnings == [] and again.whole[: len(whole)] == whole


def test_a_choice_travels_with_the_rows_of_a_later_step():
    piped = results(
        "medium", "classify", results("medium", "brp", recruitment__model="ricker").whole
    )
    alone = results("medium", "classify", recruitment__model="ricker")
    assert (
        [row for row in piped.rows if row.step == "classify"]
        == alone.rows
        != results("medium", "classify").rows
    )


def test_a_default_in_a_pipe_displaces_no_official_value():
    piped = results("series", "classify", results("series", "blim").whole, classify__scheme="ices")
    assert (
        piped.value("classify", "ices", "blim") == 50_000
        and piped.value("classify", "ices", "bpa") == 70_000
    )
    chosen = results(
        "series",
        "classify",
        results("series", "blim", blim__method="bloss").whole,
        classify__scheme="ices",
    )
    assert (
        chosen.value("classify", "ices", "blim") == chosen.value("blim", "bloss", "blim") != 50_000
    )


def test_a_given_row_stands_in_its_own_unit_and_its_bpa_follows():
    row = Row("example-medium", "blim", "selected", "blim", value=61.5, unit="kt")
    found = results(
        "medium",
        "run",
        [row],
        classify__scheme="wkref,ices",
        advice__blim=1000,
        advice__bpa=1400,
        **QUICK,
    )
    for scheme in ("wkref", "ices"):
        assert found.value("classify", scheme, "blim") == 61_500
        assert found.value("classify", scheme, "bpa") == pytest.approx(61_500 * 1.38958, rel=1e-5)
    with pytest.raises(RefptsError, match=r"given.csv, row 2: blim cannot be in 'eggs'"):
        results("medium", "run", [row._replace(unit="eggs")])


def test_an_edited_row_outdates_what_was_worked_out_from_it():
    whole = results("medium", "run", **QUICK).whole
    edited = [
        row._replace(value=90_000.0) if row.key[1:4] == ("blim", "selected", "blim") else row
        for row in whole
    ]
    found = results("medium", "run", edited)
    by_hand = results(
        "medium", "run", [("blim", "selected", "blim", 90_000.0)], fp05__iterations=60
    )
    for key in (
        ("blim", "selected", "bpa"),
        ("fp05", "constant-f", "fp05"),
        ("fp05", "selected", "ftrg"),
    ):
        assert found.value(*key) == by_hand.value(*key)
    assert any("set aside" in warning for warning in found.warnings)


def test_rows_from_other_data_are_named_and_never_supply_the_series(medium):
    old = results("medium", "run", **QUICK).whole
    edit_table(medium / "at_age.csv", lambda row: row.update(numbers=2 * float(row["numbers"])))
    found = results(medium, "classify", old)
    assert (
        "given.csv: This file holds results that were calculated from other data"
        in found.warnings[0]
    )
    before = next(row for row in old if row.quantity == "ssb" and row.year == 2025)
    assert found.value("classify", "wkref", "ssb") == pytest.approx(2 * before.value)


def test_curves_of_different_pairs_are_not_averaged():
    fits = results(
        "medium", "fit-sr", recruitment__model="ricker", recruitment__years=[2000, 2020]
    ).rows
    fits += results("medium", "fit-sr", recruitment__model="beverton-holt").rows
    found = results("medium", "brp", [row for row in fits if row.method != "selected"])
    assert (
        found["brp", "model-average", "fmsy"].label == "other-pairs"
        and found.value("brp", "ricker", "fmsy") > 0
    )


@pytest.mark.parametrize(
    ("rows", "keys", "named"),
    [
        (
            [("blim", "selected", "b_lim", 5.0)],
            {},
            "given.csv, row 2: blim selected b_lim is not a known result",
        ),
        (
            [("blim", "selected", "blim", 5e4)],
            {"blim.method": "p50"},
            "blim.method has no effect, because the value in",
        ),
        ([], {"eqsim.advice_cv": 0.3}, "eqsim.advice_cv, set in this command, has no effect"),
        ([], {"recruitment.edf": 4}, "recruitment.edf, set in this command, has no effect"),
    ],
)
def test_what_has_no_effect_is_named_and_fails_under_strict(rows, keys, named, tmp_path):
    assert [
        warning for warning in results("medium", "run", rows, **keys).warnings if named in warning
    ]
    lines = "".join(f"example-medium,{','.join(map(str, row))}\n" for row in rows)
    (tmp_path / "given.csv").write_text(f"stock,step,method,quantity,value\n{lines}")
    call = ["run", STOCKS / "medium", *(f"--set={key}={value}" for key, value in keys.items())]
    done = refpts(*call, *["--from", tmp_path / "given.csv"] * bool(rows), "--strict", code=1)
    assert named in done.stderr and done.stdout == ""


def test_the_table_of_sources_tells_each_origin(tmp_path):
    (tmp_path / "a.csv").write_text(
        "stock,step,method,quantity,value\nexample-medium,blim,selected,blim,40000\n"
    )
    keys = [
        "--set=brp.percent=45",
        "--set=advice.fmsy=0.3",
        "--scheme=ices",
        "--from",
        tmp_path / "a.csv",
    ]
    text = refpts("run", STOCKS / "medium", *keys, "--table=sources").stdout
    found = {(row["method"], row["quantity"]): row for row in records(text)}
    assert found["selected", "blim"]["origin"] == "given" and found["selected", "blim"][
        "source"
    ].endswith("a.csv, row 2")
    assert (found["selected", "bpa"]["origin"], found["selected", "bpa"]["rests_on"]) == (
        "default",
        "blim (given)",
    )
    assert (found["selected", "fbrp"]["origin"], found["selected", "fbrp"]["source"]) == (
        "chosen",
        "brp.percent",
    )
    assert (found["ices", "fmsy"]["origin"], found["ices", "fmsy"]["value"]) == ("official", "0.3")


def test_a_table_of_the_first_release_keeps_its_fits_options_and_its_reasons():
    """That release wrote no inputs rows, no labels on empty values, and a fit's options as JSON in
    a note.
    """
    keys = {"recruitment.model": "hockey-stick", "recruitment.years": [1995, 2020]}
    old = [
        row._replace(note='{"years":[1995,2020]}')
        if row.quantity == "settings"
        else row._replace(label=row.label * (row.quantity != "pairs"))
        for row in results("medium", "fit-sr", **keys).rows
        if not row.quantity.startswith("option.")
    ]
    found = results("medium", "blim", old, blim__method="bloss")
    pairs = load("medium").series.ssb[1994 - 1986 : 2020 - 1986]
    assert found.value("blim", "bloss", "blim") == pairs.min() and found.warnings == []
    assert found["fit-sr", "hockey-stick", "option.years"].label == "[1995,2020]"
