"""Projections by strides, against a year-by-year projection that is written out here."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.projection import strides
from refpts_cli.projection.long_term import project
from refpts_cli.projection.random_future import Variability, simple_future
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.relationship import Relationship

CURVE = Relationship(CURVES["beverton-holt"], {"alpha": 2.0, "beta": 0.01}, 1000.0)
FIRST_RECRUITS = 40.0
AGES = 6
BEFORE_SPAWNING = 0.3


def random_tables(seed, groups, immature_ages):
    """Return M, selectivity, mature weight and landed weight, each [age, group]."""
    m, selectivity, mature_weight, landed_weight = np.random.default_rng(seed).uniform(
        0.1, 1, (4, AGES, groups)
    )
    mature_weight[:immature_ages] = 0
    mature_weight[immature_ages, :-1] = 0  # The last group matures first.
    return m, selectivity, mature_weight, landed_weight


def schedule_from(tables, shares, lag, plus_group):
    m, selectivity, mature_weight, landed_weight = (table.reshape(1, -1, 1, 1) for table in tables)
    return Schedule(
        lag=lag,
        plus_group=plus_group,
        m=m,
        selectivity=selectivity,
        mature_weight=mature_weight[0],
        f_before_spawning=np.full_like(m[0], BEFORE_SPAWNING),
        landed_weight=landed_weight,
        catch_weight=landed_weight,
        shares=shares,
    )


def by_hand(tables, shares, lag, plus_group, fbar, deviations):
    """Return each year's SSB, landings and recruits, as [year, quantity]."""
    m, selectivity, mature_weight, landed_weight = tables
    f = fbar * selectivity
    z = f + m
    spawning = mature_weight * np.exp(-BEFORE_SPAWNING * f)
    numbers = FIRST_RECRUITS * np.array(shares) * np.exp(z - z.cumsum(axis=0))
    if plus_group:
        numbers[-1] /= 1 - np.exp(-z[-1])
    ssb = lag * [np.sum(numbers * spawning)]
    years = []
    for deviation in deviations:
        parents = ssb[-lag] if lag else np.sum(numbers * spawning)
        recruits = 2 * parents / (1 + 0.01 * parents) * deviation
        numbers[0] = recruits * np.array(shares)
        ssb.append(np.sum(numbers * spawning))
        years.append(
            [ssb[-1], np.sum(numbers * f / z * (1 - np.exp(-z)) * landed_weight), recruits]
        )
        survivors = numbers * np.exp(-z)
        numbers = np.vstack([np.zeros(len(shares)), survivors[:-1]])
        if plus_group:
            numbers[-1] += survivors[-1]
    return np.array(years)


@given(
    seed=st.integers(0, 999),
    shares=st.sampled_from([(1.0,), (0.3, 0.7)]),
    lag_and_immature_ages=st.tuples(st.integers(0, 4), st.integers(0, AGES - 1)).filter(any),
    plus_group=st.booleans(),
    years=st.integers(1, 25),
    kept_years=st.integers(1, 25),
)
def test_strides_give_each_years_results(
    seed, shares, lag_and_immature_ages, plus_group, years, kept_years
):
    lag, immature_ages = lag_and_immature_ages
    kept_years = min(kept_years, years)
    tables = random_tables(seed, len(shares), immature_ages)
    schedule = schedule_from(tables, shares, lag, plus_group)
    assert strides.suits(schedule)
    future = simple_future(schedule, CURVE, Variability(0.6, 0.3), years, 3, seed)
    targets = np.array([0, 0.4])
    outcome = project(replace(future, first_recruits=FIRST_RECRUITS), targets, kept_years)

    for case, fbar in enumerate(targets):
        expected = by_hand(tables, shares, lag, plus_group, fbar, future.deviations[:, 2])
        results = np.array([values[:, case, 2] for values in outcome[:3]]).T
        assert results == pytest.approx(expected[-kept_years:], rel=2e-5)
        assert outcome.fbar[:, case] == pytest.approx(fbar)


def test_strides_are_not_taken_where_a_year_is_not_linear():
    shares = (1.0,)
    recruits_spawn = schedule_from(random_tables(1, 1, 0), shares, lag=0, plus_group=True)
    assert not strides.suits(recruits_spawn)
    assert not strides.suits(replace(recruits_spawn, lag=1, is_fbar_by_numbers=True))
