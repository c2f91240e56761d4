"""A unit in a title or a footer is converted, or refused with its words; it is never ignored."""

import re
from pathlib import Path

import pytest

from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.captions import with_caption_units
from refpts_cli.formats.tables.columns import Column
from tests.support import messages

SERIES = ("ssb", "recruits", "fbar", "catch")
AT_AGE = ("numbers", "f", "maturity", "stock_weight", "catch_weight")


def factors(caption, *names, sources=None):
    columns = {name: Column(position) for position, name in enumerate(names)}
    columns = with_caption_units(columns, [caption], "t.csv", sources or Sources(Path()))
    return [column.factor for column in columns.values()]


@pytest.mark.parametrize(
    ("caption", "thousands"),
    [
        ("Stock number at age (start of year) Numbers*10**-4", 10),
        ("Table 10 Numbers*10**-3", 1),
        ("N at age (x 10^4)", 10),
        ("Abundance (×10⁶)", 1e3),
        ("Numbers (x10-6)", 1e3),
        ("Numbers (mill.)", 1e3),
        ("Numbers in mill", 1e3),
        ("Numbers, 1963-2020, millions", 1e3),
        ("Ages 1-10 millions", 1e3),
        ("Millions of fish", 1e3),
        ("Numbers ('000 000)", 1e3),
        ("Numbers (x 1, 000, 000)", 1e3),
        ("Numbers x 100", 0.1),
        ("Numbers in tens of thousands", 10),
        ("Numbers (000s) and biomass (tonnes)", 1),
        ("# units: 1e6", 1e3),
        ("Cod (units : 10000 )", 10),
        ("Numbers (in 100,000s)", 100),
        ("Numbers x10000 at 1 January", 10),
        ("Numbers (100 million)", 1e5),
        ("Numbers (ten thousands)", 10),
        ("Numbers (individuals)", 1e-3),
        ("Abundance (ind.)", 1e-3),
        ("Numbers (fish)", 1e-3),
        ("Antal (miljoner)", 1e3),
        ("Número (milhões)", 1e3),
        ("Numbers under a change in M at age 1", 1),
        ("Catch in numbers at age", 1),
        ("Median of 1000 iterations, with 95% intervals, e.g. Table 10", 1),
        ("The 2019 year class was 2.5 million fish and gave 40, 000 t", 1),
        ("Cod in 27.4, run 103 of 2000", 1),
    ],
)
def test_the_scale_of_numbers(caption, thousands):
    assert factors(caption, "numbers") == pytest.approx([thousands])


@pytest.mark.parametrize(
    ("caption", "names", "expected"),
    [
        ("Table 5. Assessment summary. All weights in '000 tonnes.", SERIES, [1e3, 1, 1, 1e3]),
        ("Weights are in tonnes and recruitment in millions", SERIES, [1, 1e3, 1, 1]),
        ("SSB and catches in kt, recruitment in billions", SERIES, [1e3, 1e6, 1, 1e3]),
        ("Thousand tonnes for SSB and catch, millions for recruits", SERIES, [1e3, 1e3, 1, 1e3]),
        ("Recruitment, SSB, F and catch (tonnes x 1000)", SERIES, [1e3, 1, 1, 1e3]),
        ("SSB and catch in ktonnes", SERIES, [1e3, 1, 1, 1e3]),
        ("SSB and catch (thou. t)", SERIES, [1e3, 1, 1, 1e3]),
        ("Summary (in tonnes)", SERIES, [1, 1, 1, 1]),
        ("Weights (wet grams)", ("stock_weight",), [1e-3]),
        ("Mean size (weight grams)", ("stock_weight",), [1e-3]),
        ("Summary (1000 t)", SERIES, [1e3, 1, 1, 1e3]),
        ("TSB in kt. Blim = 1000 t. Includes 500 t of discards", SERIES, [1, 1, 1, 1]),
        ("Numbers in millions, weights in g, maturity in %", AT_AGE, [1e3, 1, 0.01, 1e-3, 1e-3]),
        ("Stock weights (g) and catch weights (kg)", AT_AGE, [1, 1, 1, 1e-3, 1]),
        ("Stock weights in grams", ("catch_weight",), [1e-3]),
        ("Catches in tonnes are in Table 2", ("catch_weight",), [1]),
        ("Percentage mature", ("maturity",), [0.01]),
    ],
)
def test_each_unit_goes_to_its_own_subject(caption, names, expected):
    assert factors(caption, *names) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("caption", "names"),
    [
        ("All values in thousands", SERIES),
        ("SSB in Mt", SERIES),
        ("SSB (mmt)", SERIES),
        ("SSB in th. tonnes", SERIES),
        ("SSB in k tonnes", SERIES),
        ("Biomass (tys. t)", SERIES),
        ("Numbers (10E6)", ("numbers",)),
        ("Numbers at age (MM)", ("numbers",)),
        ("Log numbers at age", ("numbers",)),
        ("ln(F)", ("f",)),
        ("Catch in short tons", SERIES),
        ("SSB in kt, SSB in tonnes", SERIES),
        ("Weights (kg x 10^-3)", ("stock_weight",)),
        ("Weight (oz)", ("stock_weight",)),
        ("F x 1000", ("f",)),
        ("Numbers (x 103)", ("numbers",)),
        ("Numbers (M)", ("numbers",)),
        ("Numbers ('00)", ("numbers",)),
        ("Numbers of option 3 millions", ("numbers",)),
        ("Numbers (log scale)", ("numbers",)),
        ("Numbers at age (tonnes)", ("numbers",)),
    ],
)
def test_a_unit_that_is_not_understood_is_quoted(caption, names):
    with pytest.raises(RefptsError, match=re.escape(caption)):
        factors(caption, *names)


def test_a_column_that_a_caption_leaves_out_gets_a_warning():
    sources = Sources(Path())
    assert factors("SSB in kt", *SERIES, sources=sources) == [1e3, 1, 1, 1]
    assert "none for catch" in messages(sources)[0]


def test_a_headings_own_unit_overrides_a_general_one():
    columns = {"ssb": Column(0, has_unit=True), "catch": Column(1)}
    columns = with_caption_units(columns, ["Weights in kt"], "t.csv", Sources(Path()))
    assert [column.factor for column in columns.values()] == [1, 1e3]
