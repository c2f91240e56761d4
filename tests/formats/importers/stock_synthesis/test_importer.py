"""Stock Synthesis reports at age: one written here from a known population, and real ones."""

from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given

from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers import convert
from tests.formats.importers.test_importers import imported
from tests.support import mangled, results

YEARS, AGES, R0 = range(2001, 2009), np.arange(6), 1000
M, WEIGHT = {1: 0.3, 2: 0.4}, 0.5 * AGES + 0.1  # M by sex
FECUNDITY, SELECTIVITY = WEIGHT * (AGES > 1), np.minimum(AGES / 3, 1)


def numbers(sex, f):
    z = M[sex] + f * SELECTIVITY
    alive = R0 / 2 * np.exp(z - z.cumsum())
    return np.append(alive[:-1], alive[-1] / (1 - np.exp(-z[-1])))


def ssb(f):
    return numbers(1, f) @ FECUNDITY


def report(extra_parameter="NatM_p_1_Fem_GP_1"):
    """Two sexes, each year at the equilibrium of its own F."""

    def row(*cells):
        return " ".join(
            f"{x:.7g}" if isinstance(x, float) else str(x)
            for cell in cells
            for x in np.ravel(cell).tolist()
        )

    def caught(sex, f):
        z = M[sex] + f * SELECTIVITY
        return numbers(sex, f) * f * SELECTIVITY / z * (1 - np.exp(-z))

    fs = {year: 0.05 * (year - 2000) for year in YEARS}
    sections = [
        ["#V3.30.20;_Stock_Synthesis", "Season_Durations: 1"],
        [
            "PARAMETERS",
            "1 SR_LN(R0) 6.907755 OK 0.1",
            "2 SR_BH_steep 0.8 NA",
            "3 SR_sigmaR 0.6 NA",
            f"4 {extra_parameter} 0.3 NA",
        ],
        ["DERIVED_QUANTITIES", "F_std_report_basis: _abs_F;_with_F=Exploit(bio)"]
        + [row(f"SSB_{year}", ssb(f), 0.1 * ssb(f)) for year, f in fs.items()]
        + [row("SSB_unfished", ssb(0), 1), row("Recr_unfished", R0, 1)],
        ["SPAWN_RECRUIT Function: 3"],
        ["TIME_SERIES", "Area Yr Era Seas SpawnBio mature_bio"]
        + [row(1, year, "TIME", 1, ssb(f), ssb(f)) for year, f in fs.items()],
        ["NUMBERS_AT_AGE", row("Area Sex Morph Yr Seas Beg/Mid Era", AGES)]
        + [
            row(1, sex, sex, year, 1, "B", "TIME" if f else "VIRG", numbers(sex, f))
            for year, f in ({1999: 0} | fs).items()
            for sex in M
        ],
        ["CATCH_AT_AGE", row("Area Fleet Morph Yr Seas Era", AGES)]
        + [row(1, 1, sex, year, 1, "TIME", caught(sex, f)) for year, f in fs.items() for sex in M],
        ["AGE_SELEX", row("Factor Fleet Yr Seas Morph", AGES)]
        + [
            row(factor, 1, year, 1, sex, values)
            for factor, values in {
                "Fecund": FECUNDITY,
                "bodywt": WEIGHT,
                "F": 0.2 * SELECTIVITY,
            }.items()
            for year in (1998, *YEARS)
            for sex in M
        ],
        ["Biology_at_age_in_endyr", "Seas Morph Age M"]
        + [row(1, sex, age, M[sex]) for sex in M for age in AGES],
    ]
    return "".join("\n".join(lines) + "\n\n" for lines in sections).encode()


def test_a_report_gives_back_the_population_that_it_was_written_from(tmp_path):
    stocks, said = imported(tmp_path, {"x.sso": report()})
    found = results(stocks["x"], "brp")
    assert stocks["x"].series.fbar == pytest.approx(0.05 * np.arange(1, 9), rel=1e-5)
    assert found.value("brp", "beverton-holt", "b0") == pytest.approx(ssb(0), rel=1e-5)
    assert ssb(found.value("brp", "per-recruit", "fspr40")) == pytest.approx(0.4 * ssb(0), rel=1e-5)
    assert "another scale" in said and stocks["x"].settings.advice.fmsy is None


@pytest.mark.parametrize(
    ("parameter", "warning"),
    [("MoveParm_A", "move between areas"), ("Herm_Infl_age", "change sex")],
)
def test_what_is_not_modelled_is_named_and_the_rest_comes_in(tmp_path, parameter, warning):
    stocks, said = imported(tmp_path, {"x.sso": report(parameter)})
    assert warning in said and stocks["x"].series.ssb[0] == pytest.approx(ssb(0.05), rel=1e-5)


@given(mangled(report()))
def test_a_mangled_report_imports_or_gives_one_clear_error(content):
    with TemporaryDirectory() as folder, suppress(RefptsError):
        assert imported(Path(folder), {"x.sso": content})[0]


@pytest.mark.parametrize("name", ["petrale", "northern-hake", "baltic-cod"])
def test_real_reports_give_their_own_benchmarks(shared, tmp_path, name):
    (path,) = (shared / "imports/ss3").glob(f"{name}*")
    ((stock, theirs),) = convert(path, tmp_path, {"brp.yield": "catch"}, []).benchmarks
    found = results(stock, "brp")
    ours = {name: found.value("brp", "beverton-holt", name) for name in theirs.values}
    assert ours == pytest.approx(theirs.values, rel=0.01)
