"""A small stock whose per-recruit points have closed forms, and plain sums to check others by."""

import numpy as np
from scipy.optimize import brentq

from refpts_cli.data.stock import AtAge, Stock
from refpts_cli.settings.key_tracking import with_keys
from refpts_cli.settings.stock_keys import FORMAT, Settings

AGES = 6


def table_at_age(m_by_year, f=0.3, plus_group=True):
    """Every age is mature, fully selected and weighs 1 kg, so SPR(F) = 1 / (1 - exp(-F - M))."""
    years = len(m_by_year)
    ones = np.ones((years, AGES))
    m = np.reshape(m_by_year, (-1, 1)) * ones
    recruits = 1000 * np.random.default_rng(1).lognormal(sigma=0.4, size=years)
    survival = np.exp(-f - m)
    numbers = 1000 * survival[0] ** np.arange(AGES) * ones
    numbers[:, 0] = recruits
    for year in range(1, years):
        survivors = numbers[year - 1] * survival[year - 1]
        numbers[year, 1:] = survivors[:-1]
        if plus_group:
            numbers[year, -1] += survivors[-1]
    units = ("maturity", "stock_weight", "catch_numbers", "catch_weight", "landings_weight")
    return AtAge.plain(
        np.arange(1990, 1990 + years),
        np.arange(1, AGES + 1),
        (2, 4),
        plus_group,
        numbers=numbers,
        f=f * ones,
        m=m,
        landed_fraction=ones,
        f_before_spawning=0 * ones,
        m_before_spawning=0 * ones,
        **dict.fromkeys(units, ones),
    )


def stock_of(at_age, **keys):
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    settings = with_keys(Settings(format=FORMAT, name="flat"), {"blim.resamples": 40} | keys)
    return Stock(settings, at_age=at_age, series=at_age.series())


def flat_fspr40(m):
    return -np.log(1 - (1 - np.exp(-m)) / 0.4) - m


def fspr40_by_plain_sums(at_age, m_factor):
    def recent(name):
        return at_age.flat(name)[-3:].mean(axis=0)

    f = at_age.flat("f")[-3:]
    selectivity = (f / f[:, at_age.in_fbar].mean(axis=1, keepdims=True)).mean(axis=0)
    m = m_factor * recent("m")

    def spr(fbar):
        z = fbar * selectivity + m
        alive = np.exp(z - np.cumsum(z))
        alive[-1] /= 1 - np.exp(-z[-1])
        early = fbar * selectivity * recent("f_before_spawning") + m * recent("m_before_spawning")
        return alive * np.exp(-early) @ (recent("maturity") * recent("stock_weight"))

    return brentq(lambda fbar: spr(fbar) - 0.4 * spr(0), 1e-6, 5)
