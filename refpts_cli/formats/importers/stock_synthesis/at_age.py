"""A Stock Synthesis report's population at age, and the schedule of its benchmarks.

A morph is Stock Synthesis' combination of a sex, a growth pattern and a time of settlement.
Numbers are in thousands and weights in kg. Ages start at 0, even if fish settle later.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from refpts_cli import size_limits
from refpts_cli.data.stock import caught_fraction
from refpts_cli.formats.importers.base import f_from_catch
from refpts_cli.formats.importers.stock_synthesis.conventions import uses_popes_equations
from refpts_cli.formats.importers.stock_synthesis.report import (
    ASSESSED,
    BIOLOGY_AT_AGE,
    FORECAST,
    Block,
    DamagedTable,
    Report,
    number_or_nan,
)
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean

Tables = dict[str, Array]  # by our names; each broadcasts to [year, fleet, group, season, age]

_FEMALE = 1
_MORPH_COLUMNS = ("gp", "sex", "birthseas", "settlement")  # morphs alike in these are platoons
_HIGHEST_HARVEST_RATE = 0.999
_BENCHMARK_YEARS_BEFORE_FIRST = 3  # the report files its benchmarks' schedule under this year


class NotAtAge(Exception):
    """The report lacks a table at age, which the message names."""


@dataclass(frozen=True)
class Spawning:
    """When and which fish count in the SSB."""

    season: int  # a position
    timing: float  # the fraction of that season's mortality before spawning
    female_share: float  # below 1 only where one sex stands for both
    counts_recruits: bool  # whether age 0 counts


def _ratio(numerator: Array, denominator: Array, *, default: float) -> Array:
    is_defined = (denominator > 0) & np.isfinite(numerator)
    return np.where(is_defined, numerator / np.where(denominator > 0, denominator, 1), default)


def _fill_missing_years(table: Array) -> Array:
    """Fill each gap of a table [year, ...] in place, from the year before or else the one after."""
    for year in range(1, len(table)):
        table[year] = np.where(np.isnan(table[year]), table[year - 1], table[year])
    for year in reversed(range(len(table) - 1)):
        table[year] = np.where(np.isnan(table[year]), table[year + 1], table[year])
    return table


def _f_of_harvest_rates(rates: Array) -> Array:
    """Convert Pope's harvest rates [., fleet, ...] to F = -log(1 - H), shared as the catch is."""
    total = rates.sum(axis=1, keepdims=True)
    total_f = -np.log1p(-np.minimum(total, _HIGHEST_HARVEST_RATE))
    return total_f * _ratio(rates, total, default=0)


class Population:
    """A report's tables at age. A group is a morph in an area, or in all areas if they are pooled.

    Raises NotAtAge, at once or when a table is asked for, if the report is not detailed enough.
    """

    def __init__(self, report: Report, *, pools_areas: bool, era: str = ASSESSED) -> None:
        self.report = report
        self.pools_areas = pools_areas
        self.era = era
        self.years = report.years_of(era)
        self.uses_pope = uses_popes_equations(report)
        numbers = self._required_block("NUMBERS_AT_AGE", "area", "morph", "yr", "seas", "era", "0")
        self._numbers_rows = numbers.where(beg_mid="B")  # at the season's beginning
        self._selex_rows = self._required_block(
            "AGE_SELEX", "factor", "fleet", "yr", "seas", "morph", "0"
        )
        catch = self._required_block("CATCH_AT_AGE", "area", "fleet", "morph", "yr", "seas", "0")
        self._catch_rows = catch.where(type="dead")

        durations = [number_or_nan(word) for word in report.setting("Season_Durations").split()]
        self.durations = np.array(durations or [1.0])  # of the seasons, in years
        self.seasons = 1 + np.arange(len(self.durations))
        self.ages = np.arange(self._numbers_rows.at_age.shape[1])
        self.areas = np.unique(self._numbers_rows.numbers("area"))
        self.morphs = np.unique(self._numbers_rows.numbers("morph"))
        self.fleets = self._fishing_fleets()
        self._require_sound_axes()

    def _fishing_fleets(self) -> Array:
        """Return the numbers of the fleets that fish in any year, or in the benchmarks."""
        fleets = [
            rows.numbers("fleet")[np.nansum(rows.at_age, axis=1) > 0]
            for rows in (self._catch_rows, self._selex_rows.where(factor="F"))
        ]
        return np.unique(np.concatenate(fleets))

    def _require_sound_axes(self) -> None:
        """Raise NotAtAge unless the report's tables agree on their ages and are of a sane size."""
        have_same_ages = all(
            rows.at_age.shape[1] == len(self.ages) for rows in (self._selex_rows, self._catch_rows)
        )
        labels = np.concatenate([self.areas, self.morphs, self.fleets, self.durations])
        axes = (self.years, self.fleets, self.areas, self.morphs, self.seasons, self.ages)
        cells = np.prod([len(axis) for axis in axes], dtype=float)
        if not (have_same_ages and np.all(labels > 0) and 0 < cells <= size_limits.STOCK_CELLS):
            raise NotAtAge("sound tables at age")

    def _required_block(self, title: str, *columns: str) -> Block:
        block = self.report.block(title, *columns)
        if not block:
            raise NotAtAge(f"{title} table")
        return block

    def _optional_block(self, title: str, *columns: str) -> Block | None:
        block = self.report.optional_block(title, *columns, "0")
        if block and block.at_age.shape[1] == len(self.ages):
            return block
        return None

    # Groups

    def _by_morph(self, column: str) -> Array:
        """Return each morph's value of a column such as its sex or its growth pattern (gp)."""
        return self._numbers_rows.to_array(self._numbers_rows.numbers(column), morph=self.morphs)

    def _as_groups(self, table: Array) -> Array:
        """Turn amounts [..., area, morph, season, age] into [..., group, season, age]."""
        if self.pools_areas:
            return table.sum(axis=-4)
        return table.reshape(*table.shape[:-4], -1, *table.shape[-2:])

    def _in_every_area(self, table: Array) -> Array:
        """Turn rates [..., morph, season, age] into [..., group, season, age]."""
        if self.pools_areas:
            return table
        return np.concatenate([table] * len(self.areas), axis=-3)

    @property
    def group_columns(self) -> dict[str, list[str]]:
        """The columns that name the groups. A morph is named only if its sex is not enough."""
        sexes = ["female" if sex == _FEMALE else "male" for sex in self._by_morph("sex")]
        sexes_repeat = len(set(sexes)) < len(sexes)
        areas = [0] if self.pools_areas else self.areas
        columns: dict[str, list[str]] = {"sex": [], "area": [], "group": []}
        for area in areas:
            for sex, morph in zip(sexes, self.morphs, strict=True):
                columns["sex"].append(sex)
                columns["area"].append(f"area {area:g}")
                columns["group"].append(f"morph {morph:g}" if sexes_repeat else "")
        return columns

    # Numbers

    @cached_property
    def _numbers_by_area(self) -> Array:
        table = self._numbers_rows.to_array(
            yr=self.years, area=self.areas, morph=self.morphs, seas=self.seasons
        )
        return np.nan_to_num(table)

    @cached_property
    def numbers(self) -> Array:
        """Numbers at each season's start, [year, 1, group, season, age]."""
        return self._as_groups(self._numbers_by_area)[:, None]

    @cached_property
    def unfished_numbers(self) -> Array:
        """The virgin numbers [group, season, age], or without them the mean over the years."""
        rows = self._numbers_rows.where(era="VIRG")
        by_area = rows.to_array(area=self.areas, morph=self.morphs, seas=self.seasons)
        table = self._as_groups(np.nan_to_num(by_area))
        return table if table.any() else self.numbers[:, 0].mean(axis=0)

    @cached_property
    def first_age(self) -> int:
        """The youngest age with fish, which is above 0 where they settle later."""
        return int(self.unfished_numbers.any(axis=(0, 1)).argmax())

    @cached_property
    def unfished_recruits(self) -> Array:
        """The unfished recruits of each group."""
        return self.unfished_numbers[:, :, self.first_age].max(axis=1)

    # Mortality

    @cached_property
    def m(self) -> Array:
        """Each season's own amount of M, [year, 1, group, season, age]."""
        return self._natural_mortality(self.years)

    def _natural_mortality(self, years: Array) -> Array:
        """Return the report's M by year, or else the last year's, moved as the unfished Z moves."""
        block = self._optional_block("Natural_Mortality", "morph", "yr", "seas")
        if block:
            rates = block.to_array(yr=years, morph=self.morphs, seas=self.seasons)
            rates = _fill_missing_years(rates)
        else:
            biology = self._required_block(BIOLOGY_AT_AGE, "seas", "morph", "age", "m")
            last_rates = biology.to_array(
                biology.numbers("m"), morph=self.morphs, seas=self.seasons, age=self.ages
            )
            rates = last_rates * self._m_over_last_year(years)
        return self._in_every_area(self._for_all_platoons(rates) * self.durations[:, None])[:, None]

    def _for_all_platoons(self, rates: Array) -> Array:
        """Fill in rates [year, morph, ...] that are listed only for the middle platoon."""
        names = [name for name in _MORPH_COLUMNS if name in self._numbers_rows.names]
        kinds = np.array([self._by_morph(name) for name in names]).reshape(-1, len(self.morphs)).T
        is_listed = np.isfinite(rates).any(axis=(0, 2, 3))
        for morph in np.flatnonzero(~is_listed):
            siblings = np.flatnonzero(is_listed & (kinds == kinds[morph]).all(axis=1))
            if siblings.size:
                rates[:, morph] = rates[:, siblings[0]]
        return rates

    def _m_over_last_year(self, years: Array) -> Array:
        """Return M over the last year's, [year, morph, 1, age], from the Z without fishing.

        A forecast keeps the last year's M, because some versions leave the fishing in its Z.
        """
        block = self._optional_block("Z_AT_AGE_Annual_1", "gp", "sex", "yr")
        ratios = np.ones((len(years), len(self.morphs), 1, len(self.ages)))
        if not block or len(self.ages) < 5 or self.era == FORECAST:
            return ratios
        # The plus group blurs the last two ages, and births through the year blur the first.
        # They take the ratio of the nearest clear age.
        first_clear_age = 1 if len(self.seasons) > 1 else 0
        clear_ages = np.clip(self.ages, first_clear_age, len(self.ages) - 3)
        patterns_and_sexes = zip(self._by_morph("gp"), self._by_morph("sex"), strict=True)
        for morph, (pattern, sex) in enumerate(patterns_and_sexes):
            rows = block.where(gp=f"{pattern:g}", sex=f"{sex:g}")
            last_z = _fill_missing_years(rows.to_array(yr=self.report.years))[-1]
            ratios[:, morph, 0] = _ratio(rows.to_array(yr=years), last_z, default=1)[:, clear_ages]
        return ratios

    def _catch_table(self, rows: Block) -> Array:
        table = rows.to_array(
            yr=self.years, fleet=self.fleets, area=self.areas, morph=self.morphs, seas=self.seasons
        )
        return self._as_groups(np.nan_to_num(table))

    @cached_property
    def dead_catch(self) -> Array:
        """Landings and dead discards in numbers, [year, fleet, group, season, age]."""
        catch = self._catch_table(self._catch_rows)
        if self.era == FORECAST and not catch.any():  # Many reports leave it out.
            return self._catch_by_selectivity()
        return catch

    def _catch_by_selectivity(self) -> Array:
        """Work out the dead catch from each fleet's apical rate and its selectivity."""
        series = self.report.series(self.era)
        column = "hrate" if self.uses_pope else "f"
        apical = np.zeros((len(self.years), len(self.fleets), len(self.seasons)))
        for position, fleet in enumerate(self.fleets):
            by_area = series.to_array(
                series.numbers(f"{column}:_{fleet:g}"),
                yr=self.years,
                area=self.areas,
                seas=self.seasons,
            )
            apical[:, position] = np.nan_to_num(by_area).max(axis=1)
        selectivity = _fill_missing_years(self._selex_by_year("Asel2", self.years))
        rates = np.nan_to_num(selectivity) * apical[:, :, None, :, None]
        rates = rates * self._retention["dead_fraction"] * self._exposed_fraction()
        if self.uses_pope:
            return self.numbers * np.exp(-self.m / 2) * rates
        f = rates * self.durations[:, None]
        z = np.maximum(f.sum(axis=1, keepdims=True) + self.m, 1e-9)
        return self.numbers * caught_fraction(f, z, np.exp(-z))

    @cached_property
    def f(self) -> Array:
        """The F that takes the dead catch, [year, fleet, group, season, age].

        It is solved for because every version reports the catch, and only some report F.
        """
        if self.uses_pope:
            at_mid_season = self.numbers * np.exp(-self.m / 2)
            return _f_of_harvest_rates(_ratio(self.dead_catch, at_mid_season, default=0))
        return f_from_catch(self.dead_catch, numbers=self.numbers, m=self.m)

    # Weights and discards

    def _selex_by_year(self, factor: str, years: Array) -> Array:
        """Return one factor of AGE_SELEX as [year, fleet, group, season, age]."""
        rows = self._selex_rows.where(factor=factor)
        table = rows.to_array(yr=years, fleet=self.fleets, morph=self.morphs, seas=self.seasons)
        return self._in_every_area(table)

    @cached_property
    def _retention(self) -> Tables:
        """What retention and discard mortality make of the selected fish.

        The report has these for one year only. The two weights are relative to that of a selected
        fish.
        """

        def selex(factor: str) -> Array:
            rows = self._selex_rows.where(factor=factor)
            table = rows.to_array(fleet=self.fleets, morph=self.morphs, seas=self.seasons)
            return self._in_every_area(table)[None]

        selected = selex("sel_nums")
        retained = selex("sel*ret_nums")
        dead = selex("dead_nums")
        selected_weight = _ratio(selex("sel*wt"), selected, default=np.nan)
        retained_weight = _ratio(selex("sel*ret*wt"), retained, default=np.nan)
        dead_weight = _ratio(selex("dead*wt"), dead, default=np.nan)
        return {
            "dead_fraction": _ratio(dead, selected, default=1),
            "landed_fraction": np.minimum(_ratio(retained, dead, default=1), 1),
            "relative_catch_weight": _ratio(dead_weight, selected_weight, default=1),
            "relative_landings_weight": _ratio(retained_weight, selected_weight, default=1),
        }

    def _yearly_landed_fraction(self) -> Array:
        """Return the landed fraction, by year for the fleets that DISCARD_AT_AGE lists."""
        usual = self._retention["landed_fraction"]
        columns = ("area", "fleet", "type", "morph", "yr", "seas")
        block = self._optional_block("DISCARD_AT_AGE", *columns)
        if not block:
            return usual
        retained = self._catch_table(block.where(type="ret"))
        if not retained.any():
            return usual
        is_listed = retained.any(axis=(0, 2, 3, 4), keepdims=True) & (self.dead_catch > 0)
        yearly = np.minimum(_ratio(retained, self.dead_catch, default=1), 1)
        return np.where(is_listed, yearly, usual)

    def _weight_tables(self, years: Array, landed_fraction: Array) -> Tables:
        """Return the catch weight and, if anything is discarded, the tables of the landings."""
        selected_weight = _fill_missing_years(self._selex_by_year("bodywt", years))
        tables = {"catch_weight": selected_weight * self._retention["relative_catch_weight"]}
        if np.any(landed_fraction < 1 - 1e-5):
            relative_weight = self._retention["relative_landings_weight"]
            tables["landed_fraction"] = landed_fraction
            tables["landings_weight"] = selected_weight * relative_weight
        return tables

    def _scaled_to_reported_tonnes(self, weight: Array, numbers: Array, column: str) -> Array:
        """Scale weights to each fleet's yearly tonnes, since retention may have changed."""
        reported = np.array(
            [self.report.total(f"{column}:_{fleet:g}", era=self.era) for fleet in self.fleets]
        ).T
        factors = _ratio(reported, np.nansum(weight * numbers, axis=(2, 3, 4)), default=1)
        needs_scaling = (factors > 0) & (np.abs(factors - 1) > 1e-3)
        return weight * np.where(needs_scaling, factors, 1)[:, :, None, None, None]

    # Spawning

    def _fecundity(self, years: Array) -> Array:
        """Return the fecundity of females, and 0 for males, as [year, 1, group, 1, age]."""
        rows = self._selex_rows.where(factor="Fecund")
        table = _fill_missing_years(rows.to_array(yr=years, morph=self.morphs))
        of_females = np.where(self._by_morph("sex")[:, None] == _FEMALE, table, 0)
        return self._in_every_area(of_females[:, :, None])[:, None]

    @cached_property
    def _yearly_fecundity(self) -> Array:
        fecundity = self._fecundity(self.years)
        if np.isnan(fecundity).any():
            raise NotAtAge("rows of fecundity")
        return fecundity

    def _output_per_fish(self, fecundity: Array, spawning: Spawning) -> Array:
        """Return the SSB from one fish at a season's start, before the mortality up to spawning."""
        is_spawning_season = self.seasons == spawning.season + 1
        is_counted_age = (self.ages > 0) | spawning.counts_recruits
        return fecundity * spawning.female_share * (is_spawning_season[:, None] & is_counted_age)

    def ssb(self, spawning: Spawning) -> Array:
        """Return SSB by year: the sum of N * exp(-timing * Z) * output per fish."""
        alive = np.exp(-spawning.timing * (self.f.sum(axis=1, keepdims=True) + self.m))
        output = self._output_per_fish(self._yearly_fecundity, spawning)
        return (self.numbers * alive * output).sum(axis=(1, 2, 3, 4))

    @cached_property
    def spawning(self) -> Spawning:
        """The way of spawning that comes closest to the report's own SSB.

        The report does not say whether only a female share spawns, or whether age 0 does.
        """
        season = self._spawning_season()
        fraction_female = float(np.nan_to_num(self.report.parameter("fracfemale.*").value, nan=0.5))
        options = product(self._possible_timings(season), (1.0, fraction_female), (False, True))
        candidates = [
            Spawning(season, timing, female_share, counts_recruits)
            for timing, female_share, counts_recruits in dict.fromkeys(options)  # without repeats
        ]
        reported_ssb = self.report.total("spawnbio")

        def mean_error(candidate: Spawning) -> float:
            return np.nan_to_num(np.abs(self.ssb(candidate) / reported_ssb - 1).mean(), nan=np.inf)

        return min(candidates, key=mean_error)

    def _spawning_season(self) -> int:
        series = self.report.series()
        seasons_with_ssb = series.numbers("seas")[series.numbers("spawnbio") > 0]
        if not seasons_with_ssb.size:
            return 0
        return int(np.clip(np.nan_to_num(seasons_with_ssb[0]), 1, len(self.seasons))) - 1

    def _possible_timings(self, season: int) -> list[float]:
        """Return each fraction of the season that the report's time of spawning could mean."""
        in_season = np.nan_to_num(self.report.numeric_setting("Spawn_timing_in_season"))
        in_year = np.nan_to_num(self.report.numeric_setting("spawntiming as frac. of year"))
        duration = self.durations[season]
        season_start = self.durations[:season].sum()
        timings = (
            in_season / duration,
            in_season,
            (in_year - season_start) / duration,
            in_year / duration,
            0,
        )
        return [timing for timing in timings if 0 <= timing <= 2]

    def _spawning_tables(self, fecundity: Array, spawning: Spawning) -> Tables:
        tables = {"fecundity": self._output_per_fish(fecundity, spawning)}
        if spawning.timing:
            timing = np.full((1, 1, 1, 1, 1), spawning.timing)
            tables["f_before_spawning"] = timing
            tables["m_before_spawning"] = timing
        return tables

    # The tables that are written

    def catch_tables(self) -> Tables:
        """Return the weights of each year's catch, and any landed fraction."""
        tables = self._weight_tables(self.years, self._yearly_landed_fraction())
        tables["catch_weight"] = self._scaled_to_reported_tonnes(
            tables["catch_weight"], numbers=self.dead_catch, column="dead(b)"
        )
        if "landings_weight" in tables:
            landings = self.dead_catch * tables["landed_fraction"]
            tables["landings_weight"] = self._scaled_to_reported_tonnes(
                tables["landings_weight"], numbers=landings, column="retain(b)"
            )
        return tables

    def history(self) -> Tables:
        """Return the tables of the assessed years."""
        tables = {"numbers": self.numbers, "f": self.f, "m": self.m}
        tables |= self._spawning_tables(self._yearly_fecundity, self.spawning)
        tables |= self.catch_tables()
        recruits = self.unfished_recruits
        if len(recruits) > 1:
            tables["recruit_share"] = (recruits / recruits.sum())[None, None, :, None, None]
        return tables

    def forecast(self) -> tuple[Array, Tables] | None:
        """Return the years and tables of the report's own forecast, if it has a sound one."""
        try:
            later = Population(self.report, pools_areas=self.pools_areas, era=FORECAST)
            is_fished = later.f.any(axis=(1, 2, 3, 4), keepdims=True)
            tables = {"f": np.where(is_fished, later.f, np.nan), "m": later.m}
            tables["fecundity"] = later._output_per_fish(
                later._fecundity(later.years), self.spawning
            )
            tables |= later.catch_tables()
        except (NotAtAge, DamagedTable):
            return None
        return (later.years, tables) if is_fished.any() else None

    def benchmark_schedule(self) -> Tables | None:
        """Return the tables behind the report's benchmarks, if it has them.

        Age 0 may count in the benchmarks' SSB though it does not in a year's. The report's own B0
        shows which is so.
        """
        as_in_history = self._schedule(self.spawning)
        with_recruits = self._schedule(replace(self.spawning, counts_recruits=True))
        b0 = self.report.derived("ssb_unfished")
        r0 = self.report.derived("recr_unfished")
        if as_in_history is None or with_recruits is None or not b0 or not r0:
            return as_in_history
        spawners = self._unfished_at_spawning(r0, m=as_in_history["m"][0, 0])

        def b0_error(schedule: Tables) -> float:
            return abs((spawners * schedule["fecundity"]).sum() - b0)

        return min(as_in_history, with_recruits, key=b0_error)

    def _unfished_at_spawning(self, r0: float, m: Array) -> Array:
        """Return the numbers from R0 recruits under M alone; both are [group, season, age]."""
        is_born = (self.unfished_numbers > 0) | (self.ages > self.first_age)
        m_in_time_order = (m * is_born).swapaxes(1, 2)  # [group, age, season]
        m_to_season_end = m_in_time_order.reshape(len(m), -1).cumsum(axis=1)
        log_alive = m_in_time_order - m_to_season_end.reshape(m_in_time_order.shape)
        alive = np.exp(log_alive).swapaxes(1, 2) * is_born  # at each season's start
        alive[..., -1] /= -np.expm1(-m[..., -1].sum(axis=1, keepdims=True))  # the plus group
        shares = self.unfished_recruits / self.unfished_recruits.sum()
        return r0 * shares[:, None, None] * alive * np.exp(-self.spawning.timing * m)

    def _schedule(self, spawning: Spawning) -> Tables | None:
        """Return the values at age behind the report's benchmarks, or None if it lacks them."""
        year = self.years[:1] - _BENCHMARK_YEARS_BEFORE_FIRST
        yearly_f = self._selex_by_year("Fdead", year)
        if np.isnan(yearly_f).all():
            yearly_f = self._selex_by_year("F", year) * self._retention["dead_fraction"]
        fecundity = self._fecundity(year)
        if np.nansum(yearly_f) <= 0 or np.isnan(fecundity).any():
            return None
        f = np.nan_to_num(yearly_f) * self._exposed_fraction() * self._age_selectivity_update(year)
        return {
            # Under Pope's equations the rows hold each season's harvest rate, and no yearly F.
            "f": _f_of_harvest_rates(f) if self.uses_pope else f * self.durations[:, None],
            "m": self._benchmark_m(year),
            **self._spawning_tables(fecundity, spawning),
            **self._weight_tables(year, self._retention["landed_fraction"]),
        }

    def _age_selectivity_update(self, year: Array) -> Array:
        """Return the factors [1, fleet, group, 1, age] that correct the benchmarks' rows of F.

        In some reports those rows still have the first year's selectivity, and only the rows Asel
        have the mean age selectivity that the benchmarks used. Elsewhere the factors are 1.
        """
        years = np.append(year, self.years[0])
        sexes = np.nan_to_num(self._by_morph("sex"), nan=_FEMALE).clip(1, 2).astype(int)
        try:
            rows = self._selex_rows.where(factor="Asel")
            by_sex = rows.to_array(yr=years, fleet=self.fleets, sex=np.array([1, 2]))
            combined, first_combined = self._selex_by_year("Asel2", years)
        except DamagedTable:
            return np.ones(1)
        by_age, first_by_age = self._in_every_area(by_sex[:, :, sexes - 1, None])
        is_stale = np.isclose(combined, first_combined, rtol=1e-5, atol=0).all(axis=(1, 2, 3))
        return np.where(is_stale[:, None, None, None], _ratio(by_age, first_by_age, default=1), 1)

    def _exposed_fraction(self) -> Array:
        """Return the fraction of the fish that each fleet can meet, [fleet, group, season, age].

        A fleet fishes in its own area. Of pooled areas it meets that area's recent share.
        """
        fleet_areas = self._catch_rows.to_array(self._catch_rows.numbers("area"), fleet=self.fleets)
        fishes_there = fleet_areas[:, None] == self.areas  # [fleet, area]
        recent_numbers = known_mean(self._numbers_by_area[-3:])  # [area, morph, season, age]
        if self.pools_areas:
            share_in_area = _ratio(recent_numbers, recent_numbers.sum(axis=0), default=0)
        else:
            share_in_area = np.ones_like(recent_numbers)
        return self._as_groups(fishes_there[:, :, None, None, None] * share_in_area)

    def _benchmark_m(self, year: Array) -> Array:
        """Return the benchmarks' M, with the last year's wherever the report gives none."""
        m = self._natural_mortality(year)
        block = self._optional_block("Natural_Mortality_Bmark", "gp", "sex", "seas")
        if block:
            # This table has no morphs, so each is found by the columns that define it.
            morph_columns = {
                name: self._by_morph(name)
                for name in ("gp", "sex", "settlement")
                if name in block.names and name in self._numbers_rows.names
            }
            rates = []
            for morph in range(len(self.morphs)):
                labels = {name: f"{values[morph]:g}" for name, values in morph_columns.items()}
                rates.append(block.where(**labels).to_array(seas=self.seasons))
            m = self._in_every_area(np.array(rates) * self.durations[:, None])[None, None]
        return np.where(m > 0, m, self.m[-1:])
