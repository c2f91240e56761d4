import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refpts_cli.data.stock import Series
from refpts_cli.numerics.random_streams import generator
from refpts_cli.recruitment.blim_from_pairs import THRESHOLDS, implied_steepness
from refpts_cli.recruitment.pairs import Pairs, Sample, pair_up
from refpts_cli.settings.stock_keys import Recruitment

SSB = np.linspace(10, 400, 40)


@given(st.integers(0, 999), st.integers(5, 30), st.sampled_from([50, 80]))
def test_the_quantile_methods_follow_their_definition_in_every_resample(seed, count, percent):
    rng = generator(seed, "")
    pairs = Pairs.of(rng.uniform(1, 9, count), rng.integers(1, 12, count).astype(float))
    sample = Sample.of_pairs(pairs, 4, rng)
    for counts, found in zip(
        sample.counts.astype(int),
        THRESHOLDS[f"p{percent}"].estimate(sample, Recruitment()),
        strict=True,
    ):
        ssb, recruits = np.repeat(pairs.ssb, counts), np.repeat(pairs.recruits, counts)
        assert found == ssb[recruits >= np.percentile(recruits, percent) - 1e-9].min()


@pytest.mark.parametrize(
    ("method", "curve", "highest", "share"),
    [
        ("rk83", lambda s: s * np.exp(-s / 200), 200 / np.e, 0.83),
        ("bh51", lambda s: s / (1 + s / 50), 50, 0.51),
    ],
)
def test_the_curve_methods_give_their_share_of_the_maximum(method, curve, highest, share):
    blim = THRESHOLDS[method].estimate(Sample.observed(Pairs.of(SSB, curve(SSB))), Recruitment())[0]
    assert curve(blim) / highest == pytest.approx(share, rel=1e-5)


@pytest.mark.parametrize(
    ("method", "expected"), [("rk83", 400), ("bh51", 400), ("bloss", 10), ("bmax20", 80)]
)
def test_without_density_dependence_the_data_bound_blim(method, expected):
    assert (
        THRESHOLDS[method].estimate(Sample.observed(Pairs.of(SSB, SSB)), Recruitment())[0]
        == expected
    )


def test_the_papers_steepness_for_a_breakpoint_at_half_the_range():
    assert implied_steepness(np.array(100), np.array(200)) == 0.4


@pytest.mark.parametrize("age", [0, 1, 5])
def test_recruits_pair_with_the_ssb_that_spawned_them(age):
    years = np.arange(2000, 2020)
    pairs = pair_up(
        Series(years, years * 1.0, years * 10.0, years, years, age), None, (2006, 2018), [2010]
    )
    assert pairs.years.tolist() == [year for year in range(2006, 2019) if year != 2010]
    assert (pairs.recruits / 10 - pairs.ssb == age).all()
