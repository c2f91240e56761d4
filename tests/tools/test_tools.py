"""compare, convert, init and check."""

import json

import pytest

from refpts_cli.tools.examples import EXAMPLES
from tests.support import STOCKS, load, records, refpts

OLD = """stock,step,method,quantity,year,value,se,label
a,brp,m,fmsy,,0.2,0.01,
a,brp,m,bmsy,,1000,,
a,brp,m,fmax,,0.5,,
a,brp,m,f01,,0.1,,
a,classify,wkref,zone,2020,,,rebuilding
"""
NEW = """stock,step,method,quantity,year,value,se,label
a,classify,wkref,zone,2020,,,critical
a,brp,m,fmsy,,0.2,0.02,
a,brp,m,bmsy,,1040,,
a,brp,m,fmax,,,,
a,brp,m,msy,,7,,
"""


@pytest.mark.parametrize(
    ("options", "moved"),
    [
        ([], {"fmsy", "bmsy"}),
        (["--values-only"], {"bmsy"}),
        (["--relative", "b*=0.05"], {"fmsy"}),
        (["--relative", "0.05", "--absolute", "fmsy=0.01"], set()),
    ],
)
def test_compare_shows_what_moved_appeared_vanished_and_changed_zone(tmp_path, options, moved):
    (tmp_path / "old.csv").write_text(OLD)
    found = {
        row["quantity"]: row["change"]
        for row in records(
            refpts("compare", tmp_path / "old.csv", "-", *options, stdin=NEW, code=1).stdout
        )
    }
    assert found == {
        "fmax": "vanished",
        "f01": "vanished",
        "msy": "appeared",
        "zone": "changed zone",
    } | dict.fromkeys(moved, "moved")
    assert not records(refpts("compare", tmp_path / "old.csv", "-", *options, stdin=OLD).stdout)


def test_convert_follows_li_et_als_equations_11_to_14():
    b, r0, h = 1.1972173631218102, 1000, 0.75
    mean_r0 = (b * 0.8 * r0 * h - 0.2 * r0 * (1 - h)) / (h - 0.2)
    mean_h = b * 0.8 * r0 * h * 0.2 / (0.2 * r0 * (1 - h) + (h - 0.2) * 0.2 * mean_r0)
    rows = records(
        refpts(
            "convert", "steepness", "--r0", r0, "--steepness", h, "--sigma", 0.6, "--to", "mean"
        ).stdout
    )
    assert [float(row["value"]) for row in rows] == pytest.approx([mean_r0, mean_h])


def test_convert_says_when_amak_cannot_draw_a_curve():
    rows = records(refpts("convert", "selectivity", "2,2,0.5,30", "--from", "bam").stdout)
    assert [row["value"] for row in rows if row["method"] == "asap"] == [
        "2.0",
        "0.5",
        "30.0",
        "2.0",
    ]
    assert all(
        "cannot draw" in row["note"] and not row["value"] for row in rows if row["method"] == "amak"
    )


def test_the_starter_runs_and_is_not_replaced_unasked(tmp_path):
    refpts("init", tmp_path / "my stock")
    assert "my stock: ok, 0 warnings" in refpts("check", tmp_path / "my stock").stdout
    assert json.loads((tmp_path / "my stock/stock.schema.json").read_text()) == json.loads(
        refpts("init", "--schema").stdout
    )
    assert "exists already" in refpts("init", tmp_path / "my stock", code=1).stderr
    assert (
        "1 error"
        in refpts("check", tmp_path / "my stock", "--set", "fbar_ages=[1,99]", code=1).stdout
    )


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_committed_examples_are_the_ones_that_init_writes(name):
    files = EXAMPLES[name]()
    assert {path.name for path in (STOCKS / name).iterdir()} == set(files)
    assert (STOCKS / name / "stock.toml").read_bytes() == files["stock.toml"]
    assert load(name).settings.description.startswith("Simulated") and not load(name).warnings


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("45,kt", "45000,tonnes", 0),
        ("45000,", "45,kt", 0),
        ("45,kt", "45,tonnes", 1),
        ("45,eggs", "45,kt", 1),
    ],
)
def test_compare_converts_units(tmp_path, old, new, code):
    for name, cells in (("old", old), ("new", new)):
        table = f"stock,step,method,quantity,value,unit\ncod,blim,selected,blim,{cells}\n"
        (tmp_path / f"{name}.csv").write_text(table)
    done = refpts("compare", tmp_path / "old.csv", tmp_path / "new.csv", code=code)
    assert ("blim" in done.stdout) == bool(code)
