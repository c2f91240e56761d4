"""A Stock Synthesis report's population at age, and the schedule of its benchmarks."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from refpts_cli import size_limits
from refpts_cli.data.stock import caught_fraction
from refpts_cli.formats.importers.stock_synthesis.report_parser import Block, Report, number
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root
from refpts_cli.numerics.statistics import known_mean

Tables = dict[str, Array]  # each broadcasts to [year, fleet, group, season, age]


class NotAtAge(Exception):
    """The report lacks a table, which the message names."""


def _ratio(above: Array, below: Array, usual: float) -> Array:
    return np.where((below > 0) & np.isfinite(above), above / np.where(below > 0, below, 1), usual)


def _carried_on(table: Array) -> Array:
    """A year without a row takes the last one before it, or else the first after it."""
    for order in (range(1, len(table)), range(len(table) - 2, -1, -1)):
        for year in order:
            table[year] = np.where(np.isnan(table[year]), table[year - order.step], table[year])
    return table


@dataclass(frozen=True)
class Spawning:
    season: int
    timing: float  # the share of that season's mortality before it
    share: float  # of the fish, where one sex stands for both
    counts_recruits: bool


class Population:
    """Its groups are morphs in areas; where fish move, the areas are pooled."""

    def __init__(self, report: Report, is_pooled: bool) -> None:
        self.report, self.years = report, report.years
        self._numbers = self._block("NUMBERS_AT_AGE", "area", "morph", "yr", "seas", "era", "0").where(beg_mid="B")
        self._selex = self._block("AGE_SELEX", "factor", "fleet", "yr", "seas", "morph", "0")
        self._catch = self._block("CATCH_AT_AGE", "area", "fleet", "morph", "yr", "seas", "0").where(
            type="dead", era="TIME"
        )
        self.durations = np.array(list(map(number, report.setting("Season_Durations").split())) or [1.0])
        self.seasons, self.ages = 1 + np.arange(len(self.durations)), np.arange(self._numbers.at_age.shape[1])
        self.areas, self.morphs = (np.unique(self._numbers.numbers(name)) for name in ("area", "morph"))
        self.fleets = np.unique(self._catch.numbers("fleet")[np.nansum(self._catch.at_age, axis=1) > 0])
        self.is_pooled, sizes = is_pooled, (self.years, self.fleets, self.areas, self.morphs, self.seasons, self.ages)
        widths = {block.at_age.shape[1] for block in (self._numbers, self._selex, self._catch)}
        labels = np.concatenate([self.areas, self.morphs, self.fleets, self.durations])
        if (
            len(widths) > 1
            or not np.all(labels > 0)
            or not 0 < np.prod([len(x) for x in sizes], dtype=float) <= size_limits.STOCK_CELLS
        ):
            raise NotAtAge("sound tables at age")

    def _block(self, title: str, *columns: str) -> Block:
        if not (block := self.report.block(title, *columns)):
            raise NotAtAge(f"{title} table")
        return block

    def _optional(self, title: str, *columns: str) -> Block | None:
        block = self.report.block(title, *columns, "0")
        return block if block and block.at_age.shape[1] == len(self.ages) else None

    def _of_morph(self, column: str) -> Array:
        return self._numbers.spread(self._numbers.numbers(column), morph=self.morphs)

    def _grouped(self, table: Array) -> Array:
        """[..., area, morph, season, age] as [..., group, season, age]."""
        return table.sum(axis=-4) if self.is_pooled else table.reshape(*table.shape[:-4], -1, *table.shape[-2:])

    def _in_every_area(self, table: Array) -> Array:
        return table if self.is_pooled else np.concatenate([table] * len(self.areas), axis=-3)

    @property
    def groups(self) -> dict[str, list[str]]:
        """The columns that name the groups."""
        sexes = ["female" if sex == 1 else "male" for sex in self._of_morph("sex")]
        pairs = list(product([0] if self.is_pooled else self.areas, range(len(sexes))))
        return {
            "sex": [sexes[morph] for _, morph in pairs],
            "area": [f"area {area:g}" for area, _ in pairs],
            "group": [f"morph {self.morphs[morph]:g}" * (len(set(sexes)) < len(sexes)) for _, morph in pairs],
        }

    @cached_property
    def _by_area(self) -> Array:
        return np.nan_to_num(self._numbers.spread(yr=self.years, area=self.areas, morph=self.morphs, seas=self.seasons))

    @cached_property
    def numbers(self) -> Array:
        return self._grouped(self._by_area)[:, None]

    @cached_property
    def virgin(self) -> Array:
        """[group, season, age]"""
        table = self._numbers.where(era="VIRG").spread(area=self.areas, morph=self.morphs, seas=self.seasons)
        table = self._grouped(np.nan_to_num(table))
        return table if table.any() else self.numbers[:, 0].mean(axis=0)

    def _m(self, years: Array) -> Array:
        """The report's own by year; else the last year's, moved as the unfished Z of each year is."""
        if block := self._optional("Natural_Mortality", "morph", "yr", "seas"):
            rates = _carried_on(block.spread(yr=years, morph=self.morphs, seas=self.seasons))
        else:
            last = self._block("Biology_at_age.*", "seas", "morph", "age", "m")
            rates = last.spread(last.numbers("m"), morph=self.morphs, seas=self.seasons, age=self.ages) * self._drift(
                years
            )
        return self._in_every_area(rates * self.durations[:, None])[:, None]

    def _drift(self, years: Array) -> Array:
        """M over the last year's, [year, morph, 1, age]."""
        block = self._optional("Z_AT_AGE_Annual_1", "gp", "sex", "yr")
        drift = np.ones((len(years), len(self.morphs), 1, len(self.ages)))
        if not block or len(self.ages) < 5:
            return drift
        for morph, (pattern, sex) in enumerate(zip(self._of_morph("gp"), self._of_morph("sex"), strict=True)):
            own = block.where(gp=f"{pattern:g}", sex=f"{sex:g}")
            last = _carried_on(own.spread(yr=self.years))[-1]
            # The plus group blurs the last two ages, and births through the year the first.
            ages = np.clip(self.ages, len(self.seasons) > 1, len(self.ages) - 3)
            drift[:, morph, 0] = _ratio(own.spread(yr=years), last, 1)[:, ages]
        return drift

    @cached_property
    def m(self) -> Array:
        return self._m(self.years)

    def _caught(self, block: Block) -> Array:
        table = block.spread(yr=self.years, fleet=self.fleets, area=self.areas, morph=self.morphs, seas=self.seasons)
        return self._grouped(np.nan_to_num(table))

    @cached_property
    def dead(self) -> Array:
        return self._caught(self._catch)

    @cached_property
    def f(self) -> Array:
        """That which takes the dead catch by Baranov's equation. Every version reports the catch, and only some F."""
        total, m = self.dead.sum(axis=1, keepdims=True), np.maximum(self.m, 1e-9)
        share = np.minimum(_ratio(total, self.numbers, 0), 0.95)
        f = find_root(lambda f: caught_fraction(f, f + m, np.exp(-f - m)) - share, 0 * share, 0 * share + 200, 1e-9)
        return f * _ratio(self.dead, total, 0)

    def _of_fleets(self, factor: str, years: Array) -> Array:
        table = self._selex.where(factor=factor).spread(
            yr=years, fleet=self.fleets, morph=self.morphs, seas=self.seasons
        )
        return self._in_every_area(table)

    @cached_property
    def _per_selected(self) -> Tables:
        """What retention and discard mortality make of the selected fish. The report has them for one year only."""
        rows = {}
        for factor in ("sel_nums", "sel*ret_nums", "dead_nums", "sel*wt", "sel*ret*wt", "dead*wt"):
            table = self._selex.where(factor=factor).spread(fleet=self.fleets, morph=self.morphs, seas=self.seasons)
            rows[factor] = self._in_every_area(table)[None]
        weight = _ratio(rows["sel*wt"], rows["sel_nums"], np.nan)
        return {
            "dead": _ratio(rows["dead_nums"], rows["sel_nums"], 1),
            "landed_fraction": np.minimum(_ratio(rows["sel*ret_nums"], rows["dead_nums"], 1), 1),
            "catch_weight": _ratio(_ratio(rows["dead*wt"], rows["dead_nums"], np.nan), weight, 1),
            "landings_weight": _ratio(_ratio(rows["sel*ret*wt"], rows["sel*ret_nums"], np.nan), weight, 1),
        }

    def _weights(self, years: Array, landed: Array | None = None) -> Tables:
        own, weight = self._per_selected, _carried_on(self._of_fleets("bodywt", years))
        tables = {"catch_weight": weight * own["catch_weight"]}
        landed = own["landed_fraction"] if landed is None else landed
        if np.any(landed < 1 - 1e-5):
            tables |= {"landed_fraction": landed, "landings_weight": weight * own["landings_weight"]}
        return tables

    def _fecundity(self, years: Array) -> Array:
        """Of females, [year, 1, group, 1, age]."""
        table = _carried_on(self._selex.where(factor="Fecund").spread(yr=years, morph=self.morphs))
        return self._in_every_area(np.where(self._of_morph("sex")[:, None] == 1, table, 0)[:, :, None])[:, None]

    @cached_property
    def first_age(self) -> int:
        """Where fish settle at an age above 0, there are none below it."""
        return int(self.virgin.any(axis=(0, 1)).argmax())

    def output(self, fecundity: Array, how: Spawning) -> Array:
        """The SSB that one fish at a season's start gives, but for the mortality before it spawns."""
        spawns = (self.seasons == how.season + 1)[:, None] & ((self.ages > 0) | how.counts_recruits)
        return fecundity * how.share * spawns

    def ssb(self, how: Spawning) -> Array:
        alive = np.exp(-how.timing * (self.f.sum(axis=1, keepdims=True) + self.m))
        return (self.numbers * alive * self.output(self._yearly_fecundity, how)).sum(axis=(1, 2, 3, 4))

    @cached_property
    def _yearly_fecundity(self) -> Array:
        if np.isnan(fecundity := self._fecundity(self.years)).any():
            raise NotAtAge("rows of fecundity")
        return fecundity

    @cached_property
    def spawning(self) -> Spawning:
        """The report does not say whether only a female share spawns, or age 0 does; its own SSB shows it."""
        report, series = self.report, self.report.series
        spawned = series.numbers("seas")[series.numbers("spawnbio") > 0]
        season = int(np.clip(np.nan_to_num(spawned[0]), 1, len(self.seasons))) - 1 if spawned.size else 0
        timing = np.nan_to_num(number(report.setting("Spawn_timing_in_season").partition(" ")[0]))
        of_year = np.nan_to_num(number(report.setting("spawntiming as frac. of year").partition(" ")[0]))
        duration, before = self.durations[season], self.durations[:season].sum()
        timings = [
            x for x in (timing / duration, timing, (of_year - before) / duration, of_year / duration, 0) if 0 <= x <= 2
        ]
        shares = 1.0, float(np.nan_to_num(report.parameter("fracfemale.*")[0], nan=0.5))
        ways = (Spawning(season, *way) for way in dict.fromkeys(product(timings, shares, (False, True))))
        return min(
            ways, key=lambda way: np.nan_to_num(np.abs(self.ssb(way) / report.total("spawnbio") - 1).mean(), nan=np.inf)
        )

    def _spawning_tables(self, fecundity: Array, how: Spawning) -> Tables:
        timing = np.full((1,) * 5, how.timing)
        before = dict.fromkeys(("f_before_spawning", "m_before_spawning"), timing) if how.timing else {}
        return {"fecundity": self.output(fecundity, how), **before}

    def _matched(self, weight: Array, numbers: Array, column: str) -> Array:
        """Scaled to each fleet's yearly tonnes, since retention may have changed over the years."""
        reported = np.array([self.report.total(f"{column}:_{fleet:g}") for fleet in self.fleets]).T
        factors = _ratio(reported, np.nansum(weight * numbers, axis=(2, 3, 4)), 1)
        return weight * np.where((factors > 0) & (np.abs(factors - 1) > 1e-3), factors, 1)[:, :, None, None, None]

    @cached_property
    def recruits(self) -> Array:
        """Unfished, by group."""
        return self.virgin[:, :, self.first_age].max(axis=1)

    def history(self) -> Tables:
        landed = None
        block = self._optional("DISCARD_AT_AGE", "area", "fleet", "type", "morph", "yr", "seas")
        if block and np.any(kept := self._caught(block.where(type="ret", era="TIME"))):
            is_listed = kept.any(axis=(0, 2, 3, 4), keepdims=True) & (self.dead > 0)
            landed = np.where(
                is_listed, np.minimum(_ratio(kept, self.dead, 1), 1), self._per_selected["landed_fraction"]
            )
        tables = {"numbers": self.numbers, "f": self.f, "m": self.m}
        tables |= self._spawning_tables(self._yearly_fecundity, self.spawning) | self._weights(self.years, landed)
        tables["catch_weight"] = self._matched(tables["catch_weight"], self.dead, "dead(b)")
        if "landings_weight" in tables:
            kept = self.dead * tables["landed_fraction"]
            tables["landings_weight"] = self._matched(tables["landings_weight"], kept, "retain(b)")
        recruits = self.recruits
        return tables | (
            {"recruit_share": (recruits / recruits.sum())[None, None, :, None, None]} if len(recruits) > 1 else {}
        )

    def schedule(self, counts_recruits: bool) -> Tables | None:
        """The benchmarks' own, which the report keeps under the third year before its first."""
        year = self.years[:1] - 3
        rates = self._of_fleets("Fdead", year)
        rates = self._of_fleets("F", year) * self._per_selected["dead"] if np.isnan(rates).all() else rates
        fecundity, weights = self._fecundity(year), self._weights(year)
        if not np.nansum(rates) > 0 or np.isnan(fecundity).any():
            return None
        # A fleet fishes in its own area. Of pooled areas it meets that area's share of the fish.
        homes = self._catch.spread(self._catch.numbers("area"), fleet=self.fleets)[:, None] == self.areas
        recent = known_mean(self._by_area[-3:])
        met = _ratio(recent, recent.sum(axis=0), 0) if self.is_pooled else np.ones_like(recent)
        f = np.nan_to_num(rates) * self.durations[:, None] * self._grouped(homes[:, :, None, None, None] * met)
        how = Spawning(self.spawning.season, self.spawning.timing, self.spawning.share, counts_recruits)
        return {"f": f, "m": self._benchmark_m(year), **self._spawning_tables(fecundity, how), **weights}

    def _benchmark_m(self, year: Array) -> Array:
        m = self._m(year)
        if block := self._optional("Natural_Mortality_Bmark", "gp", "sex", "seas"):
            names = [
                name for name in ("gp", "sex", "settlement") if name in block.names and name in self._numbers.names
            ]
            labels = zip(*(self._of_morph(name) for name in names), strict=True)
            rows = [block.where(**{name: f"{x:g}" for name, x in zip(names, own, strict=True)}) for own in labels]
            rates = np.array([own.spread(seas=self.seasons) for own in rows])
            m = self._in_every_area(rates * self.durations[:, None])[None, None]
        return np.where(m > 0, m, self.m[-1:])
