"""The observing stage of the full loop: each year adds catches at age and survey indices.

They are drawn from the assessment's own likelihood, at the true stock and the fitted parameters.
Years are positions in the data's tables.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from refpts_cli.analysis.full_mse.design import Design
from refpts_cli.assessment.state_space.simulate import with_drawn_observations
from refpts_cli.assessment.state_space.structure import Structure
from refpts_cli.assessment.state_space.subsets import in_years
from refpts_cli.data.observations import Fleet, Measure, Role, StateSpaceData
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import engine
from refpts_cli.projection.operating_model import OperatingModel

# A fleet, which may be a survey, continues if it was observed in the model's last so many years.
_LATEST_YEARS = 2
_YEARS_OF_AGES = 5  # It continues at the ages that it observed in its own last so many years.
_NEARLY_ZERO = 1e-30  # stands in for numbers or an F of 0, which have no log


class _Sampling(NamedTuple):
    """When and at which ages a fleet or survey continues to be observed."""

    last_year: int  # with a real observation
    ages: Array  # marks those that are observed


def _sampling_of(fleet: Fleet) -> _Sampling | None:
    """Return how a fleet's series continues, or None if it has ended."""
    is_observed = np.isfinite(fleet.values)
    last_year = int(np.flatnonzero(is_observed.any(axis=1)).max(initial=-1))
    if last_year < len(is_observed) - _LATEST_YEARS:
        return None
    in_last_years = is_observed[: last_year + 1][-_YEARS_OF_AGES:]
    return _Sampling(last_year, np.asarray(in_last_years.any(axis=0)))


def _measures_fishing(fleet: Fleet) -> bool:
    """Return whether a series measures the catch or F, and so has no value in a closed year."""
    is_index_of_fishing = fleet.measure in (Measure.CATCH, Measure.LANDINGS, Measure.FBAR)
    return fleet.role is not Role.SURVEY or (fleet.biomass and is_index_of_fishing)


def _lengthened(table: Array, count: int, fill: float | bool) -> Array:
    return np.concatenate([table, np.full((count, *table.shape[1:]), fill, table.dtype)])


def _repeated_after(table: Array, year: int, length: int) -> Array:
    """Return a table of this many years, in which those after `year` repeat it."""
    return table[np.minimum(np.arange(length), year)]


def _with_empty_years(fleet: Fleet, sampling: _Sampling | None, count: int) -> Fleet:
    """Return a fleet with more years, which have its last weights but no observations yet."""
    length = len(fleet.values) + count
    last_year = sampling.last_year if sampling else len(fleet.values) - 1
    fleet = replace(
        fleet,
        values=_lengthened(fleet.values, count, np.nan),
        scheduled=_lengthened(fleet.scheduled, count, False),
    )
    if fleet.weights is not None:
        values = _repeated_after(fleet.weights.values, last_year, length)
        fleet = replace(fleet, weights=replace(fleet.weights, values=values))
    if fleet.extra_sd_keys is not None:
        keys = _repeated_after(fleet.extra_sd_keys, last_year, length)
        fleet = replace(fleet, extra_sd_keys=keys)
    return fleet


def _true_biology(design: Design, pairings: Array) -> dict[str, Array]:
    """Return the real biology, followed by that of the pairing drawn for each projected year.

    In the last real year, a missing value is the mean over the pairings.
    """
    values = design.stock.pairings
    of_pairings = values.tables | {"catch_weight": values.weight_of_parts}
    tables = {}
    for name, table in design.fit.structure.data.biology.items():
        if name == "catch_numbers":
            tables[name] = _lengthened(table, len(pairings), np.nan)
            continue
        # The stock has one group and one season. Only the fishery's tables have fleets.
        rows = of_pairings[name][..., 0, 0, :]
        if rows.ndim < table.ndim:
            rows = rows[:, None]
        rows = np.broadcast_to(rows, (len(rows), *table.shape[1:]))
        last_real = np.where(np.isnan(table[-1:]), rows.mean(axis=0), table[-1:])
        tables[name] = np.concatenate([table[:-1], last_real, rows[pairings]])
    return tables


def _by_fleet(f: Array, selectivity: Array) -> Array:
    """Share F [age] among the fleets in proportion to their selectivities, [fleet, age]."""
    return f * selectivity / np.maximum(selectivity.sum(axis=0), _NEARLY_ZERO)


class Monitoring:
    """The data of one replicate, which grow by a year at each call of `observe`.

    Each fleet's data end as long before the year of the assessment as its real data do. The real
    assessment is taken to be made in the year after the last catch.
    """

    def __init__(self, design: Design, model: OperatingModel, rng: np.random.Generator) -> None:
        assert model.future.schedule_choices is not None
        real = design.fit.structure.data
        self._design = design
        self._rng = rng
        self._real_years = len(real.years)
        self._samplings = [_sampling_of(fleet) for fleet in real.fleets]
        self._parameters = dict(zip(design.fit.parameter_names, design.fit.parameters, strict=True))

        pairings = model.future.schedule_choices[:, 0]
        self._selectivity = design.stock.pairings.tables["selectivity"][pairings, :, 0, 0]
        # The assessment is given the M that management assumes, and the fish die by the true one.
        biology = _true_biology(design, pairings)
        self._true_m = biology["m"].copy()
        biology["m"][self._real_years :] /= design.m_factor

        length = self._real_years + design.years
        self._data = replace(
            real,
            years=real.years[0] + np.arange(length),
            biology=biology,
            fleets=tuple(
                _with_empty_years(fleet, sampling, design.years)
                for fleet, sampling in zip(real.fleets, self._samplings, strict=True)
            ),
            scale_keys=_repeated_after(real.scale_keys, design.advice.last_catch_position, length),
        )
        # The true stock: numbers [year, age], and F [year, fleet, age].
        assessed = design.stock.at_age
        self._numbers = _lengthened(assessed.flat("numbers"), design.years, np.nan)
        self._f = _lengthened(assessed.f[:, :, 0, 0], design.years, np.nan)
        self._numbers[self._real_years - 1] = model.start.flat("numbers")[0]
        f = model.start.f[0, :, 0, 0]
        if model.agreed_start is not None:
            f = _by_fleet(model.agreed_start.f.ravel(), f)
        self._f[self._real_years - 1] = f

    def observe(self, year: engine.Year) -> StateSpaceData:
        """Return the data of the assessment that is made in a projected year."""
        position = self._real_years + year.number
        self._numbers[position] = year.numbers.ravel()
        f = year.fishing.on(year.numbers).f.ravel()
        self._f[position] = _by_fleet(f, self._selectivity[year.number])
        years_since_real_assessment = position - self._design.advice.last_catch_position - 1
        if years_since_real_assessment:
            self._add_observations(years_since_real_assessment)
        return in_years(self._data, slice(0, self._real_years + years_since_real_assessment))

    def _add_observations(self, years_on: int) -> None:
        """Draw each fleet's observations of the year that lies so long after its last real one."""
        end = self._real_years + years_on
        latest = slice(end - _LATEST_YEARS, end)
        is_new = np.zeros((len(self._samplings), *self._numbers.shape), bool)  # [fleet, year, age]
        for number, sampling in enumerate(self._samplings):
            if sampling is not None:
                year = sampling.last_year + years_on
                is_new[number, year] = sampling.ages & self._has_something_to_observe(number, year)

        drawn = self._simulated_data(latest, is_new[:, latest])
        fleets = []
        for fleet, new, cells in zip(self._data.fleets, drawn.fleets, is_new, strict=True):
            values = fleet.values.copy()  # Earlier years' data must not change.
            values[cells] = new.values[cells[latest]]
            fleets.append(replace(fleet, values=values, scheduled=fleet.scheduled | cells))
        biology = self._data.biology
        catch_numbers = biology["catch_numbers"].copy()
        for number in range(len(self._data.catch_fleets)):
            catch_numbers[:, number][is_new[number]] = fleets[number].values[is_new[number]]
        biology = biology | {"catch_numbers": catch_numbers}
        self._data = replace(self._data, fleets=tuple(fleets), biology=biology)

    def _has_something_to_observe(self, number: int, year: int) -> bool:
        """Return False for the catch of a closed fishery, which is missing, as in real data."""
        fleet = self._data.fleets[number]
        if fleet.role is Role.CATCH:
            return bool(self._f[year, number].any())
        return bool(self._f[year].any()) or not _measures_fishing(fleet)

    def _simulated_data(self, years: slice, is_wanted: Array) -> StateSpaceData:
        """Return the data of some years, with only the wanted cells [fleet, year, age] drawn.

        A small copy of the assessment model is built for those years, with a placeholder of 1 in
        each wanted cell. Its states are set to the true log N and log F, and its observation
        model then replaces the placeholders with random draws.
        """
        data = in_years(self._data, years)
        fleets = tuple(
            replace(fleet, values=np.where(cells, 1.0, np.nan), scheduled=cells)
            for fleet, cells in zip(data.fleets, is_wanted, strict=True)
        )
        biology = data.biology | {"m": self._true_m[years]}
        structure = Structure(replace(data, fleets=fleets, biology=biology, recruitment_breaks=()))
        parameters = np.array([self._parameters[name] for name in structure.parameters.by_name])

        positions = structure.states
        is_fished = positions.is_fished
        log_f = np.log(np.maximum(self._f[years], _NEARLY_ZERO, dtype=float))
        states = np.zeros(positions.count)
        states[positions.log_n] = np.log(np.maximum(self._numbers[years], _NEARLY_ZERO))
        states[positions.log_f[:, is_fished]] = log_f[:, is_fished]
        return with_drawn_observations(structure, states, parameters, self._rng)
