"""Which states, parameters and data enter each term of the state-space model.

The model is SAM (Nielsen and Berg 2014). Here a year or an age is its position in the data's
tables, and a state or a parameter is its position in the model's vectors, or UNUSED.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.assessment.estimation import densities
from refpts_cli.assessment.estimation.likelihood_terms import Term
from refpts_cli.data.observations import UNUSED, Fleet, Measure, StateSpaceData
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves.base import Curve, Scales

CATCH_FLEET = 0  # the surveys follow it


class Parameter(NamedTuple):
    """A parameter's start and bounds, on the scale on which it is estimated."""

    start: float
    lower: float
    upper: float
    to_natural: Callable[[Any], Any]  # turns a value into what a person reads


def _neighbours_correlation(log_distance: Array) -> Array:
    return 0.5 ** np.exp(log_distance)


_PARAMETER_KINDS = {
    "sd_f": Parameter(start=-1.3, lower=-7, upper=2, to_natural=np.exp),
    "sd_n": Parameter(start=-1.0, lower=-7, upper=2, to_natural=np.exp),
    "sd_observation": Parameter(start=-0.8, lower=-12, upper=12, to_natural=np.exp),
    "correlation_f": Parameter(start=0.8, lower=-5, upper=5, to_natural=np.tanh),
    "correlation_observation": Parameter(
        start=0.0, lower=-7, upper=4, to_natural=_neighbours_correlation
    ),
    "catchability": Parameter(start=0.0, lower=-np.inf, upper=np.inf, to_natural=np.exp),
    "power": Parameter(start=0.0, lower=-3, upper=3, to_natural=np.exp),
    "variance_link": Parameter(start=0.0, lower=-7, upper=2, to_natural=np.exp),
    "catch_scale": Parameter(start=0.0, lower=-5, upper=5, to_natural=np.exp),
}


class _TermInputs(NamedTuple):
    """A term's inputs for some cells, before they are joined to a formula in a Term."""

    states: dict[str, Array]
    parameters: dict[str, Array]
    data: dict[str, Array]


class ObservationGroup(NamedTuple):
    """A term for some of a fleet's observations, with the year and age of each instance."""

    term: Term
    fleet_number: int
    years: Array
    ages: Array
    younger_ages: Array | None  # of the observations that their errors correlate with


class _CellKind(NamedTuple):
    """What decides the form of an observation's formula."""

    is_plus_age: bool
    has_power: bool
    has_link: bool
    is_missing: bool


class _GroupKind(NamedTuple):
    """What the observations of one term have in common."""

    cell: _CellKind
    younger_cell: _CellKind | None = None  # that the error correlates with, if any
    age_gap: int = 0  # from that cell


class Structure:
    """The states, parameters and terms of the model for one set of data.

    States are ordered by year, which makes their Hessian banded. Within a year come log N, log F,
    and then any missing observations that are states. `log_n` and `log_f` give their positions,
    [year, age], and `missing_states` gives one such table for each fleet.

    `parameters` is in the order of the parameter vector, and a stock-recruit curve's working
    parameters follow them. `terms` holds all but recruitment's, which depends on the curve.
    """

    def __init__(self, data: StateSpaceData) -> None:
        self.data = data
        self.is_fished = data.f_keys != UNUSED  # [age]
        self._place_states()

        # Parameters are numbered as the terms first ask for them, so this order is theirs.
        self.parameters: dict[str, Parameter] = {}
        self.sd_n = self._parameter_positions("sd_n", data.n_variance_keys)  # [age]
        self.observation_groups: list[ObservationGroup] = []
        for fleet_number in range(len(data.fleets)):
            self.observation_groups += self._observation_groups(fleet_number)
        self.terms = [
            self._fishing_walk(),
            *self._survival_terms(),
            *(group.term for group in self.observation_groups),
        ]

    @property
    def groups_with_data(self) -> list[ObservationGroup]:
        """The observation groups whose values were observed, and are not states."""
        return [group for group in self.observation_groups if "observed" in group.term.data]

    def _place_states(self) -> None:
        data = self.data
        year_count, age_count = len(data.years), len(data.ages)
        _, first_with_key, f_state_of_age = np.unique(
            data.f_keys[self.is_fished], return_index=True, return_inverse=True
        )
        self.f_ages = np.flatnonzero(self.is_fished)[first_with_key]  # an age for each F state
        n_and_f_count = age_count + len(self.f_ages)

        # As in SAM, a missing observation is a state. That matters only where its variance follows
        # the prediction, so the others are left out.
        is_missing_state = [
            fleet.scheduled & np.isnan(fleet.values) & (fleet.link_keys != UNUSED)
            for fleet in data.fleets
        ]
        exists = np.hstack([np.ones((year_count, n_and_f_count), bool), *is_missing_state])
        positions = np.where(exists, exists.cumsum().reshape(exists.shape) - 1, UNUSED)

        self.state_count = int(exists.sum())  # the number of states
        self.log_n = positions[:, :age_count]
        self.log_f = np.full((year_count, age_count), UNUSED)
        self.log_f[:, self.is_fished] = positions[:, age_count + f_state_of_age]
        self.missing_states = np.split(positions[:, n_and_f_count:], len(data.fleets), axis=1)

    def _parameter_positions(self, kind: str, keys: Array) -> Array:
        """Return the positions of the parameters with these keys, and add any that are new."""
        positions = np.full(keys.shape, UNUSED)
        for key in np.unique(keys).tolist():
            if key == UNUSED:
                continue
            name = f"{kind}_{key}"
            self.parameters[name] = _PARAMETER_KINDS[kind]
            positions[keys == key] = list(self.parameters).index(name)
        return positions

    def _fish(self, years: Array, ages: Array, time: float | None) -> _TermInputs:
        """Return the inputs that describe the fish of years[instance] and ages[instance, age].

        They count numbers when the share `time` of the year has passed; or, if that is None, SSB.
        """
        biology = self.data.biology
        cells = years[:, None], ages
        ones = np.ones((len(years), ages.shape[1]))
        data = {"fished": self.is_fished[ages] * ones, "m": biology["m"][cells]}
        if time is None:
            data["f_share"] = biology["f_before_spawning"][cells]
            data["m_share"] = biology["m_before_spawning"][cells]
            data["weight"] = biology["maturity"][cells] * biology["stock_weight"][cells]
        else:
            data["f_share"] = time * ones
            data["m_share"] = time * ones
            data["weight"] = ones
        states = {"log_n": self.log_n[cells], "log_f": self.log_f[cells]}
        return _TermInputs(states=states, parameters={}, data=data)

    def _fishing_walk(self) -> Term:
        """Return the term for the steps of log F, with one instance for each year but the first."""
        data = self.data
        log_f = self.log_f[:, self.f_ages]
        step_count = len(log_f) - 1
        is_correlated = data.f_correlation != "none" and len(self.f_ages) > 1
        sd_keys = np.tile(data.f_variance_keys[self.f_ages], (step_count, 1))
        correlation_keys = np.full(step_count, 0 if is_correlated else UNUSED)
        return Term(
            densities.FishingWalk(data.f_correlation),
            states={"now": log_f[1:], "before": log_f[:-1]},
            parameters={
                "log_sd": self._parameter_positions("sd_f", sd_keys),
                "correlation": self._parameter_positions("correlation_f", correlation_keys),
            },
            data={},
        )

    def survival_into(self, years: Array, ages: Array, *, is_plus_group: bool) -> Term:
        """Return the term for log N in these years and ages, given the year before.

        The fish come from the age below, and in a plus group from the same age too.
        """
        years_younger = np.array([1, 0] if is_plus_group else [1])
        last_year = self._fish(years - 1, ages[:, None] - years_younger, time=1.0)
        return Term(
            densities.survival,
            states=last_year.states | {"now": self.log_n[years, ages]},
            parameters={"log_sd": self.sd_n[ages]},
            data=last_year.data,
        )

    def _survival_terms(self) -> list[Term]:
        """Return the terms for log N after the first year and the first age."""
        years, ages = np.indices(self.log_n.shape)[:, 1:, 1:].reshape(2, -1)
        in_plus_group = (ages == len(self.data.ages) - 1) & self.data.plus_group
        terms = []
        for is_plus_group in (False, True):
            cells = in_plus_group == is_plus_group
            if cells.any():
                term = self.survival_into(years[cells], ages[cells], is_plus_group=is_plus_group)
                terms.append(term)
        return terms

    def recruitment(self, curve: Curve, scales: Scales, years: Array | None = None) -> Term:
        """Return the term for recruitment in these years; by default, in all but the first.

        Where the lag reaches back before the first year, that year's SSB stands in.
        """
        if years is None:
            years = np.arange(1, len(self.data.years))
        states: dict[str, Array] = {}
        data: dict[str, Array] = {}
        if curve.uses_ssb:
            spawning_years = np.maximum(years - self.data.ages[0], 0)
            all_ages = np.arange(len(self.data.ages))[None]
            states, _, data = self._fish(spawning_years, all_ages, time=None)
        states["now"] = self.log_n[years, 0]
        states["before"] = self.log_n[years - 1, 0]

        working_count = 1 + len(curve.grid) if curve.stationary else 0
        working_positions = len(self.parameters) + np.arange(working_count)
        parameters = {
            "log_sd": np.full(len(years), self.sd_n[0]),
            "curve": np.tile(working_positions, (len(years), 1)),
        }
        density = densities.RecruitmentDensity(curve, scales)
        return Term(density, states=states, parameters=parameters, data=data)

    def observation_density(self, fleet_number: int) -> densities.ObservationDensity:
        """Return the formula for a fleet's observations."""
        measure = self.data.fleets[fleet_number].measure
        return densities.ObservationDensity(is_catch=fleet_number == CATCH_FLEET, measure=measure)

    def _cells_by_kind(self, fleet_number: int) -> dict[_GroupKind, list[tuple[int, int]]]:
        """Sort a fleet's (year, age) cells by the form of their formula."""
        fleet = self.data.fleets[fleet_number]
        is_missing = self.missing_states[fleet_number] != UNUSED

        def cell_kind(year: int, age: int) -> _CellKind:
            return _CellKind(
                is_plus_age=age == fleet.plus_age,
                has_power=fleet.power_keys[age] != UNUSED,
                has_link=fleet.link_keys[age] != UNUSED,
                is_missing=is_missing[year, age],
            )

        cells = defaultdict(list)
        for year, is_modelled in enumerate(np.isfinite(fleet.values) | is_missing):
            younger_age = None
            for age in np.flatnonzero(is_modelled).tolist():
                if younger_age is None or fleet.correlation_keys is None:
                    kind = _GroupKind(cell_kind(year, age))
                else:
                    younger_cell = cell_kind(year, younger_age)
                    kind = _GroupKind(cell_kind(year, age), younger_cell, age - younger_age)
                cells[kind].append((year, age))
                younger_age = age
        return cells

    def _observation_groups(self, fleet_number: int) -> list[ObservationGroup]:
        """Return a fleet's observations in groups, so that those of one form share a term."""
        groups = []
        for kind, cells in self._cells_by_kind(fleet_number).items():
            years, ages = np.array(cells).T
            inputs = self._observation_inputs(fleet_number, years, ages)
            younger_ages = None
            if kind.younger_cell is not None:
                younger_ages = ages - kind.age_gap
                self._add_correlation(inputs, fleet_number, years, younger_ages, kind.age_gap)
            term = Term(self.observation_density(fleet_number), *inputs)
            groups.append(ObservationGroup(term, fleet_number, years, ages, younger_ages))
        return groups

    def _add_correlation(
        self,
        inputs: _TermInputs,
        fleet_number: int,
        years: Array,
        younger_ages: Array,
        age_gap: int,
    ) -> None:
        """Add to `inputs` the next younger observations, and the distances from them."""
        younger_inputs = self._observation_inputs(fleet_number, years, younger_ages)
        for arrays, younger_arrays in zip(inputs, younger_inputs, strict=True):
            for name, values in younger_arrays.items():
                arrays[densities.YOUNGER + name] = values
        correlation_keys = self.data.fleets[fleet_number].correlation_keys
        assert correlation_keys is not None
        keys_between = correlation_keys[younger_ages[:, None] + np.arange(age_gap)]
        log_distances = self._parameter_positions("correlation_observation", keys_between)
        inputs.parameters["log_distances"] = log_distances

    def _observation_inputs(self, fleet_number: int, years: Array, ages: Array) -> _TermInputs:
        """Return the inputs for cells of one kind, so that the first speaks for them all."""
        fleet = self.data.fleets[fleet_number]
        is_catch = fleet_number == CATCH_FLEET
        inputs = self._fish_observed(fleet, years, ages)

        missing_states = self.missing_states[fleet_number][years, ages]
        if missing_states[0] == UNUSED:
            inputs.data["observed"] = np.log(fleet.values[years, ages])
        else:
            inputs.states["observed"] = missing_states

        def add_parameter(name: str, kind: str, keys: Array) -> None:
            inputs.parameters[name] = self._parameter_positions(kind, keys)

        add_parameter("log_sd", "sd_observation", fleet.variance_keys[ages])
        if is_catch:
            add_parameter("offset", "catch_scale", self.data.scale_keys[years, ages])
        else:
            add_parameter("offset", "catchability", fleet.catchability_keys[ages])
        if not is_catch and fleet.power_keys[ages[0]] != UNUSED:
            add_parameter("power", "power", fleet.power_keys[ages])
        if fleet.link_keys[ages[0]] != UNUSED:
            add_parameter("link", "variance_link", fleet.link_keys[ages])
        return inputs

    def _fish_observed(self, fleet: Fleet, years: Array, ages: Array) -> _TermInputs:
        """Return the inputs that describe the fish that these cells of a fleet's table count."""
        sums_older_ages = fleet.biomass or ages[0] == fleet.plus_age
        age_offsets = np.arange(len(self.data.ages) - ages[0] if sums_older_ages else 1)
        if not fleet.biomass:
            return self._fish(years, ages[:, None] + age_offsets, fleet.time)
        if fleet.measure is Measure.SSB:
            return self._fish(years, ages[:, None] + age_offsets, time=None)
        time = 0.5 if fleet.measure is Measure.FISHABLE else fleet.time
        inputs = self._fish(years, age_offsets[None], time)
        inputs.data["weight"] = self._weights(fleet.measure)[years]
        return inputs

    def _weights(self, measure: Measure) -> Array:
        """Return what one fish counts for, [year, age], in an index of anything but SSB."""
        biology = self.data.biology
        if measure is Measure.LANDINGS:
            weight = biology["landings_weight"]
            weight = np.where(np.isnan(weight), biology["catch_weight"], weight)
            return weight * np.nan_to_num(biology["landed_fraction"], nan=1)
        if measure is Measure.NUMBERS:
            return np.ones_like(biology["m"])
        if measure is Measure.STOCK:
            return biology["stock_weight"]
        return biology["catch_weight"]
