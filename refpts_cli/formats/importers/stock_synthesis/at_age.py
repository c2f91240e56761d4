"""A Stock Synthesis report's population at age.

A morph is Stock Synthesis' combination of a sex, a growth pattern and a time of settlement.
Numbers are in thousands and weights in kg. Ages start at 0, even if fish settle later.
"""

from dataclasses import dataclass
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

FEMALE = 1
_MORPH_COLUMNS = ("gp", "sex", "birthseas", "settlement")  # morphs alike in these are platoons
_HIGHEST_HARVEST_RATE = 0.999


class NotAtAge(Exception):
    """The report lacks a table at age, which the message names."""


@dataclass(frozen=True)
class Spawning:
    """When and which fish count in the SSB."""

    season: int  # a position
    timing: float  # the fraction of that season's mortality before spawning
    female_share: float  # below 1 only where one sex stands for both
    counts_recruits: bool  # whether age 0 counts


def ratio_or_default(numerator: Array, denominator: Array, *, default: float) -> Array:
    is_defined = (denominator > 0) & np.isfinite(numerator)
    return np.where(is_defined, numerator / np.where(denominator > 0, denominator, 1), default)


def _fill_missing_years(table: Array) -> Array:
    """Fill each gap of a table [year, ...] in place, from the year before or else the one after."""
    for year in range(1, len(table)):
        table[year] = np.where(np.isnan(table[year]), table[year - 1], table[year])
    for year in reversed(range(len(table) - 1)):
        table[year] = np.where(np.isnan(table[year]), table[year + 1], table[year])
    return table


def f_of_harvest_rates(rates: Array) -> Array:
    """Convert Pope's harvest rates [., fleet, ...] to F = -log(1 - H), shared as the catch is."""
    total = rates.sum(axis=1, keepdims=True)
    total_f = -np.log1p(-np.minimum(total, _HIGHEST_HARVEST_RATE))
    return total_f * ratio_or_default(rates, total, default=0)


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
        self.numbers_rows = numbers.where(beg_mid="B")  # at the season's beginning
        self.selex_rows = self._required_block(
            "AGE_SELEX", "factor", "fleet", "yr", "seas", "morph", "0"
        )
        catch = self._required_block("CATCH_AT_AGE", "area", "fleet", "morph", "yr", "seas", "0")
        self._catch_rows = catch.where(type="dead")

        durations = [number_or_nan(word) for word in report.setting("Season_Durations").split()]
        self.durations = np.array(durations or [1.0])  # of the seasons, in years
        self.seasons = 1 + np.arange(len(self.durations))
        self.ages = np.arange(self.numbers_rows.at_age.shape[1])
        self.areas = np.unique(self.numbers_rows.numbers("area"))
        self.morphs = np.unique(self.numbers_rows.numbers("morph"))
        self.fleets = self._fishing_fleets()
        self._require_sound_axes()

    def _fishing_fleets(self) -> Array:
        """Return the numbers of the fleets that fish in any year, or in the benchmarks."""
        fleets = [
            rows.numbers("fleet")[np.nansum(rows.at_age, axis=1) > 0]
            for rows in (self._catch_rows, self.selex_rows.where(factor="F"))
        ]
        return np.unique(np.concatenate(fleets))

    def _require_sound_axes(self) -> None:
        """Raise NotAtAge unless the report's tables agree on their ages and are of a sane size."""
        have_same_ages = all(
            rows.at_age.shape[1] == len(self.ages) for rows in (self.selex_rows, self._catch_rows)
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

    def optional_block(self, title: str, *columns: str) -> Block | None:
        block = self.report.optional_block(title, *columns, "0")
        if block and block.at_age.shape[1] == len(self.ages):
            return block
        return None

    # Groups

    def by_morph(self, column: str) -> Array:
        """Return each morph's value of a column such as its sex or its growth pattern (gp)."""
        return self.numbers_rows.to_array(self.numbers_rows.numbers(column), morph=self.morphs)

    def _as_groups(self, table: Array) -> Array:
        """Turn amounts [..., area, morph, season, age] into [..., group, season, age]."""
        if self.pools_areas:
            return table.sum(axis=-4)
        return table.reshape(*table.shape[:-4], -1, *table.shape[-2:])

    def in_every_area(self, table: Array) -> Array:
        """Turn rates [..., morph, season, age] into [..., group, season, age]."""
        if self.pools_areas:
            return table
        return np.concatenate([table] * len(self.areas), axis=-3)

    @property
    def group_columns(self) -> dict[str, list[str]]:
        """The columns that name the groups. A morph is named only if its sex is not enough."""
        sexes = ["female" if sex == FEMALE else "male" for sex in self.by_morph("sex")]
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
        table = self.numbers_rows.to_array(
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
        rows = self.numbers_rows.where(era="VIRG")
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
        return self.natural_mortality_in(self.years)

    def natural_mortality_in(self, years: Array) -> Array:
        """Return the report's M by year, or else the last year's, moved as the unfished Z moves."""
        block = self.optional_block("Natural_Mortality", "morph", "yr", "seas")
        if block:
            rates = block.to_array(yr=years, morph=self.morphs, seas=self.seasons)
            rates = _fill_missing_years(rates)
        else:
            biology = self._required_block(BIOLOGY_AT_AGE, "seas", "morph", "age", "m")
            last_rates = biology.to_array(
                biology.numbers("m"), morph=self.morphs, seas=self.seasons, age=self.ages
            )
            rates = last_rates * self._m_over_last_year(years)
        return self.in_every_area(self._for_all_platoons(rates) * self.durations[:, None])[:, None]

    def _for_all_platoons(self, rates: Array) -> Array:
        """Fill in rates [year, morph, ...] that are listed only for the middle platoon."""
        names = [name for name in _MORPH_COLUMNS if name in self.numbers_rows.names]
        kinds = np.array([self.by_morph(name) for name in names]).reshape(-1, len(self.morphs)).T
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
        block = self.optional_block("Z_AT_AGE_Annual_1", "gp", "sex", "yr")
        ratios = np.ones((len(years), len(self.morphs), 1, len(self.ages)))
        if not block or len(self.ages) < 5 or self.era == FORECAST:
            return ratios
        # The plus group blurs the last two ages, and births through the year blur the first.
        # They take the ratio of the nearest clear age.
        first_clear_age = 1 if len(self.seasons) > 1 else 0
        clear_ages = np.clip(self.ages, first_clear_age, len(self.ages) - 3)
        patterns_and_sexes = zip(self.by_morph("gp"), self.by_morph("sex"), strict=True)
        for morph, (pattern, sex) in enumerate(patterns_and_sexes):
            rows = block.where(gp=f"{pattern:g}", sex=f"{sex:g}")
            last_z = _fill_missing_years(rows.to_array(yr=self.report.years))[-1]
            ratios[:, morph, 0] = ratio_or_default(rows.to_array(yr=years), last_z, default=1)[
                :, clear_ages
            ]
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
        selectivity = _fill_missing_years(self.selex_by_year("Asel2", self.years))
        rates = np.nan_to_num(selectivity) * apical[:, :, None, :, None]
        rates = rates * self.retention["dead_fraction"] * self.exposed_fraction()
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
            return f_of_harvest_rates(ratio_or_default(self.dead_catch, at_mid_season, default=0))
        return f_from_catch(self.dead_catch, numbers=self.numbers, m=self.m)

    def exposed_fraction(self) -> Array:
        """Return the fraction of the fish that each fleet can meet, [fleet, group, season, age].

        A fleet fishes in its own area. Of pooled areas it meets that area's recent share.
        """
        fleet_areas = self._catch_rows.to_array(self._catch_rows.numbers("area"), fleet=self.fleets)
        fishes_there = fleet_areas[:, None] == self.areas  # [fleet, area]
        recent_numbers = known_mean(self._numbers_by_area[-3:])  # [area, morph, season, age]
        if self.pools_areas:
            share_in_area = ratio_or_default(recent_numbers, recent_numbers.sum(axis=0), default=0)
        else:
            share_in_area = np.ones_like(recent_numbers)
        return self._as_groups(fishes_there[:, :, None, None, None] * share_in_area)

    # Weights and discards

    def selex_by_year(self, factor: str, years: Array) -> Array:
        """Return one factor of AGE_SELEX as [year, fleet, group, season, age]."""
        rows = self.selex_rows.where(factor=factor)
        table = rows.to_array(yr=years, fleet=self.fleets, morph=self.morphs, seas=self.seasons)
        return self.in_every_area(table)

    @cached_property
    def retention(self) -> Tables:
        """What retention and discard mortality make of the selected fish.

        The report has these for one year only. The two weights are relative to that of a selected
        fish.
        """

        def selex(factor: str) -> Array:
            rows = self.selex_rows.where(factor=factor)
            table = rows.to_array(fleet=self.fleets, morph=self.morphs, seas=self.seasons)
            return self.in_every_area(table)[None]

        selected = selex("sel_nums")
        retained = selex("sel*ret_nums")
        dead = selex("dead_nums")
        selected_weight = ratio_or_default(selex("sel*wt"), selected, default=np.nan)
        retained_weight = ratio_or_default(selex("sel*ret*wt"), retained, default=np.nan)
        dead_weight = ratio_or_default(selex("dead*wt"), dead, default=np.nan)
        return {
            "dead_fraction": ratio_or_default(dead, selected, default=1),
            "landed_fraction": np.minimum(ratio_or_default(retained, dead, default=1), 1),
            "relative_catch_weight": ratio_or_default(dead_weight, selected_weight, default=1),
            "relative_landings_weight": ratio_or_default(
                retained_weight, selected_weight, default=1
            ),
        }

    def _yearly_landed_fraction(self) -> Array:
        """Return the landed fraction, by year for the fleets that DISCARD_AT_AGE lists."""
        usual = self.retention["landed_fraction"]
        columns = ("area", "fleet", "type", "morph", "yr", "seas")
        block = self.optional_block("DISCARD_AT_AGE", *columns)
        if not block:
            return usual
        retained = self._catch_table(block.where(type="ret"))
        if not retained.any():
            return usual
        is_listed = retained.any(axis=(0, 2, 3, 4), keepdims=True) & (self.dead_catch > 0)
        yearly = np.minimum(ratio_or_default(retained, self.dead_catch, default=1), 1)
        return np.where(is_listed, yearly, usual)

    def weight_tables(self, years: Array, landed_fraction: Array) -> Tables:
        """Return the catch weight and, if anything is discarded, the tables of the landings."""
        selected_weight = _fill_missing_years(self.selex_by_year("bodywt", years))
        tables = {"catch_weight": selected_weight * self.retention["relative_catch_weight"]}
        if np.any(landed_fraction < 1 - 1e-5):
            relative_weight = self.retention["relative_landings_weight"]
            tables["landed_fraction"] = landed_fraction
            tables["landings_weight"] = selected_weight * relative_weight
        return tables

    def _scaled_to_reported_tonnes(self, weight: Array, numbers: Array, column: str) -> Array:
        """Scale weights to each fleet's yearly tonnes, since retention may have changed."""
        reported = np.array(
            [self.report.total(f"{column}:_{fleet:g}", era=self.era) for fleet in self.fleets]
        ).T
        factors = ratio_or_default(reported, np.nansum(weight * numbers, axis=(2, 3, 4)), default=1)
        needs_scaling = (factors > 0) & (np.abs(factors - 1) > 1e-3)
        return weight * np.where(needs_scaling, factors, 1)[:, :, None, None, None]

    # Spawning

    def fecundity_in(self, years: Array) -> Array:
        """Return the fecundity of females, and 0 for males, as [year, 1, group, 1, age]."""
        rows = self.selex_rows.where(factor="Fecund")
        table = _fill_missing_years(rows.to_array(yr=years, morph=self.morphs))
        of_females = np.where(self.by_morph("sex")[:, None] == FEMALE, table, 0)
        return self.in_every_area(of_females[:, :, None])[:, None]

    @cached_property
    def _yearly_fecundity(self) -> Array:
        fecundity = self.fecundity_in(self.years)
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

    def spawning_tables(self, fecundity: Array, spawning: Spawning) -> Tables:
        tables = {"fecundity": self._output_per_fish(fecundity, spawning)}
        if spawning.timing:
            timing = np.full((1, 1, 1, 1, 1), spawning.timing)
            tables["f_before_spawning"] = timing
            tables["m_before_spawning"] = timing
        return tables

    # The tables that are written

    def catch_tables(self) -> Tables:
        """Return the weights of each year's catch, and any landed fraction."""
        tables = self.weight_tables(self.years, self._yearly_landed_fraction())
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
        tables |= self.spawning_tables(self._yearly_fecundity, self.spawning)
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
                later.fecundity_in(later.years), self.spawning
            )
            tables |= later.catch_tables()
        except (NotAtAge, DamagedTable):
            return None
        return (later.years, tables) if is_fished.any() else None
