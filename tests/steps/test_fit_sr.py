import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.stats import t as student

from refpts_cli.errors import RefptsError
from refpts_cli.recruitment.curves import CURVES
from tests.support import curve_rows, edit_table, load, results, table


def test_all_curves_are_ranked_and_brp_works_through_them():
    fits = results("medium", "fit-sr", recruitment__model="all", recruitment__resamples=40)
    criteria, weights, ranks = (
        np.array([fits.value("fit-sr", name, q) for name in CURVES])
        for q in ("aicc", "aicc_weight", "aicc_rank")
    )
    assert weights == pytest.approx(np.exp(-criteria / 2) / np.exp(-criteria / 2).sum())
    assert (np.diff(criteria[ranks.argsort()]) >= 0).all()
    assert fits["fit-sr", "selected", "model"].label == next(
        name for name in np.array(list(CURVES))[ranks.argsort()] if name != "random-walk"
    )
    points = results("medium", "brp", fits.whole)
    each = {name: points["brp", name, "fmsy"] for name in CURVES}
    assert "no equilibrium" in each.pop("random-walk").note
    assert sum(row.value is not None for row in each.values()) >= 13
    assert all(row.lower <= row.upper for row in each.values() if row.se)
    average = points["brp", "model-average", "fmsy"]
    assert all(
        average.lower <= each[name].value <= average.upper
        for name, weight in zip(CURVES, weights, strict=True)
        if weight > 0.1 and name in each and each[name].value
    )


def test_best_writes_only_the_winner():
    fits = results("medium", "fit-sr", recruitment__model="best", recruitment__interval="none")
    assert {row.method for row in fits.rows} == {
        "selected",
        fits["fit-sr", "selected", "model"].label,
    }


def test_rickers_standard_errors_are_the_regressions_under_ar1_errors():
    fit = results("medium", "fit-sr", tables=["residuals"], recruitment__model="ricker")
    ssb, recruits = np.array(
        [(record["ssb"], record["recruits"]) for record in fit.tables["fit-sr", "residuals"]]
    ).T
    x, y, n = np.column_stack([np.ones_like(ssb), -ssb]), np.log(recruits / ssb), len(ssb)
    solver = np.linalg.pinv(x)
    residuals = y - x @ solver @ y
    r = np.corrcoef(residuals[:-1], residuals[1:])[0, 1]
    rho = r + (2 + 4 * r) / n
    correlation = toeplitz(rho ** np.arange(n))
    variance = residuals @ residuals / np.trace((np.eye(n) - x @ solver) @ correlation)
    errors = np.sqrt(variance * np.diag(solver @ correlation @ solver.T))
    alpha, beta = fit["fit-sr", "ricker", "alpha"], fit["fit-sr", "ricker", "beta"]
    assert rho > 0.1 and (np.log(alpha.value), beta.value) == pytest.approx(solver @ y)
    assert (alpha.se / alpha.value, beta.se) == pytest.approx(errors, rel=1e-5)
    reach = student.ppf(0.975, n / (1 + 2 * (1 + rho) / (1 - rho)) - 2)
    assert np.log(alpha.upper / alpha.value) == pytest.approx(reach * errors[0], rel=1e-4)


@pytest.mark.parametrize(
    ("model", "keys", "method"),
    [
        ("ricker", {}, "delta"),
        ("hockey-stick", {}, "residuals"),
        ("hockey-stick", {"recruitment__resample": "pairs"}, "pairs"),
        ("cmp-spline", {"recruitment__resamples": 50}, "residuals"),
        (
            "ricker",
            {
                "recruitment__interval": "bootstrap",
                "recruitment__resample": "residuals",
                "recruitment__exclude": [1999],
                "seed": 7,
            },
            "residuals",
        ),
    ],
)
def test_intervals_survive_a_pipeline_whose_later_steps_know_no_options(model, keys, method):
    fit = results("medium", "fit-sr", recruitment__model=model, **keys)
    assert fit["fit-sr", model, "interval"].label == method
    piped, lone = (
        results("medium", "brp", fit.rows)["brp", model, "bmsy"],
        results("medium", "brp", recruitment__model=model, **keys)["brp", model, "bmsy"],
    )
    assert piped == lone and piped.lower < piped.value < piped.upper


def test_an_altered_curve_is_not_given_the_fits_bootstrap():
    rows = [
        row._replace(value=row.value * 2) if row.quantity == "alpha" else row
        for row in results("medium", "fit-sr", recruitment__model="hockey-stick").rows
    ]
    b0 = results("medium", "brp", rows)["brp", "hockey-stick", "b0"]
    assert b0.se is None and "not this stock's own fit" in b0.note


def test_years_a_fixed_breakpoint_and_the_cap():
    fit = results(
        "medium",
        "fit-sr",
        recruitment__model="hockey-stick",
        recruitment__years=[1990, 2010],
        recruitment__exclude=[1999],
        recruitment__breakpoint=1e5,
    )
    assert (
        fit.value("fit-sr", "hockey-stick", "pairs"),
        fit.value("fit-sr", "hockey-stick", "beta"),
    ) == (20, 1e5)
    capped = results(
        "medium", "brp", [*curve_rows("beverton-holt", alpha=2, beta=1e-7)], recruitment__cap=True
    )
    assert capped.value("brp", "beverton-holt", "r0") == pytest.approx(
        load("medium").series.recruits[1:].max()
    )


def test_a_flat_curve_gives_its_level_and_no_search_bound(medium):
    edit_table(
        medium / "at_age.csv", lambda row: row.update(numbers=5e4) if row["age"] == "1" else None
    )
    found = results(medium, "run", recruitment__model="beverton-holt")
    assert found.value("fit-sr", "beverton-holt", "alpha") is None
    assert (
        found.value("fit-sr", "beverton-holt", "rmax")
        == pytest.approx(5e4)
        == found.value("brp", "beverton-holt", "r0")
    )
    assert found.value("brp", "beverton-holt", "fcrash") is None


def test_the_species_picks_the_prior(medium):
    text = (medium / "stock.toml").read_text().partition("[recruitment")[0]
    (medium / "stock.toml").write_text(text)
    for species, prior in (
        ("Gadus  morhua", "0.79, with a standard deviation of 0.22"),
        ("Gadus macrocephalus", "0.6, with a standard deviation of 1.5"),
    ):
        assert (
            prior
            in results(medium, "fit-sr", species=species)[
                "fit-sr", "conditioned-beverton-holt", "steepness"
            ].note
        )


def test_the_band_holds_the_curve():
    assert all(r["lower"] < r["recruits"] < r["upper"] for r in table("medium", "fit-sr", "curves"))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (curve_rows("ricker", alpha=1), "have no beta"),
        (curve_rows("ricker", alpha=-1, beta=1), "outside its range"),
        (curve_rows("rikker", alpha=1), "did you mean 'ricker'"),
    ],
)
def test_a_faulty_given_curve_is_refused(given, message):
    with pytest.raises(RefptsError, match=message):
        results("medium", "brp", given)
