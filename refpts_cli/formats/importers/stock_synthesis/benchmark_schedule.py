"""The biology and selectivity behind a Stock Synthesis report's own reference points."""

from dataclasses import replace

import numpy as np

from refpts_cli.formats.importers.stock_synthesis.at_age import (
    FEMALE,
    Population,
    Spawning,
    Tables,
    f_of_harvest_rates,
    ratio_or_default,
)
from refpts_cli.formats.importers.stock_synthesis.report import DamagedTable
from refpts_cli.numerics.arrays import Array

_BENCHMARK_YEARS_BEFORE_FIRST = 3  # the report files its benchmarks' schedule under this year


def benchmark_schedule(population: Population) -> Tables | None:
    """Return the tables behind the report's benchmarks, if it has them.

    Age 0 may count in the benchmarks' SSB though it does not in a year's. The report's own B0
    shows which is so.
    """
    as_in_history = _schedule(population, population.spawning)
    with_recruits = _schedule(population, replace(population.spawning, counts_recruits=True))
    b0 = population.report.derived("ssb_unfished")
    r0 = population.report.derived("recr_unfished")
    if as_in_history is None or with_recruits is None or not b0 or not r0:
        return as_in_history
    spawners = _unfished_at_spawning(population, r0, m=as_in_history["m"][0, 0])

    def b0_error(schedule: Tables) -> float:
        return abs((spawners * schedule["fecundity"]).sum() - b0)

    return min(as_in_history, with_recruits, key=b0_error)


def _unfished_at_spawning(population: Population, r0: float, m: Array) -> Array:
    """Return the numbers from R0 recruits under M alone; both are [group, season, age]."""
    is_born = (population.unfished_numbers > 0) | (population.ages > population.first_age)
    m_in_time_order = (m * is_born).swapaxes(1, 2)  # [group, age, season]
    m_to_season_end = m_in_time_order.reshape(len(m), -1).cumsum(axis=1)
    log_alive = m_in_time_order - m_to_season_end.reshape(m_in_time_order.shape)
    alive = np.exp(log_alive).swapaxes(1, 2) * is_born  # at each season's start
    alive[..., -1] /= -np.expm1(-m[..., -1].sum(axis=1, keepdims=True))  # the plus group
    shares = population.unfished_recruits / population.unfished_recruits.sum()
    return r0 * shares[:, None, None] * alive * np.exp(-population.spawning.timing * m)


def _schedule(population: Population, spawning: Spawning) -> Tables | None:
    """Return the values at age behind the report's benchmarks, or None if it lacks them."""
    year = population.years[:1] - _BENCHMARK_YEARS_BEFORE_FIRST
    yearly_f = population.selex_by_year("Fdead", year)
    if np.isnan(yearly_f).all():
        yearly_f = population.selex_by_year("F", year) * population.retention["dead_fraction"]
    fecundity = population.fecundity_in(year)
    if np.nansum(yearly_f) <= 0 or np.isnan(fecundity).any():
        return None
    f = (
        np.nan_to_num(yearly_f)
        * population.exposed_fraction()
        * _age_selectivity_update(population, year)
    )
    return {
        # Under Pope's equations the rows hold each season's harvest rate, and no yearly F.
        "f": f_of_harvest_rates(f) if population.uses_pope else f * population.durations[:, None],
        "m": _benchmark_m(population, year),
        **population.spawning_tables(fecundity, spawning),
        **population.weight_tables(year, population.retention["landed_fraction"]),
    }


def _age_selectivity_update(population: Population, year: Array) -> Array:
    """Return the factors [1, fleet, group, 1, age] that correct the benchmarks' rows of F.

    In some reports those rows still have the first year's selectivity, and only the rows Asel
    have the mean age selectivity that the benchmarks used. Elsewhere the factors are 1.
    """
    years = np.append(year, population.years[0])
    sexes = np.nan_to_num(population.by_morph("sex"), nan=FEMALE).clip(1, 2).astype(int)
    try:
        rows = population.selex_rows.where(factor="Asel")
        by_sex = rows.to_array(yr=years, fleet=population.fleets, sex=np.array([1, 2]))
        combined, first_combined = population.selex_by_year("Asel2", years)
    except DamagedTable:
        return np.ones(1)
    by_age, first_by_age = population.in_every_area(by_sex[:, :, sexes - 1, None])
    is_stale = np.isclose(combined, first_combined, rtol=1e-5, atol=0).all(axis=(1, 2, 3))
    return np.where(
        is_stale[:, None, None, None], ratio_or_default(by_age, first_by_age, default=1), 1
    )


def _benchmark_m(population: Population, year: Array) -> Array:
    """Return the benchmarks' M, with the last year's wherever the report gives none."""
    m = population.natural_mortality_in(year)
    block = population.optional_block("Natural_Mortality_Bmark", "gp", "sex", "seas")
    if block:
        # This table has no morphs, so each is found by the columns that define it.
        morph_columns = {
            name: population.by_morph(name)
            for name in ("gp", "sex", "settlement")
            if name in block.names and name in population.numbers_rows.names
        }
        rates = []
        for morph in range(len(population.morphs)):
            labels = {name: f"{values[morph]:g}" for name, values in morph_columns.items()}
            rates.append(block.where(**labels).to_array(seas=population.seasons))
        m = population.in_every_area(np.array(rates) * population.durations[:, None])[None, None]
    return np.where(m > 0, m, population.m[-1:])
