"""Which states, parameters and data enter each term of the state-space model (Nielsen and Berg 2014)."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.assessment.estimation import densities
from refpts_cli.assessment.estimation.likelihood_terms import Term
from refpts_cli.data.observations import UNUSED, Fleet, Measure, StateSpaceData
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves.base import Curve, Scales


class Parameter(NamedTuple):
    start: float
    lower: float
    upper: float
    shown: Any  # turns it into what a person reads


def _neighbours_correlation(log_distance: Array) -> Array:
    return 0.5 ** np.exp(log_distance)


_KINDS = {
    "sd_f": Parameter(-1.3, -7, 2, np.exp),
    "sd_n": Parameter(-1.0, -7, 2, np.exp),
    "sd_observation": Parameter(-0.8, -12, 12, np.exp),
    "correlation_f": Parameter(0.8, -5, 5, np.tanh),
    "correlation_observation": Parameter(0.0, -7, 4, _neighbours_correlation),
    "catchability": Parameter(0.0, -np.inf, np.inf, np.exp),
    "power": Parameter(0.0, -3, 3, np.exp),
    "variance_link": Parameter(0.0, -7, 2, np.exp),
    "catch_scale": Parameter(0.0, -5, 5, np.exp),
}


class Instances(NamedTuple):
    """A term's inputs for some cells, before they are joined into a Term."""

    states: dict[str, Array]
    parameters: dict[str, Array]
    data: dict[str, Array]


class Observed(NamedTuple):
    """A term of observations, and the cells that they are."""

    term: Term
    fleet: int
    years: Array
    ages: Array
    prior_ages: Array | None


class Structure:
    """States are ordered by year, log N and then log F, which makes their Hessian banded."""

    def __init__(self, data: StateSpaceData) -> None:
        self.data, self.parameters = data, dict[str, Parameter]()
        years, ages = len(data.years), len(data.ages)
        self.fished = data.f_keys != UNUSED
        _, self.f_ages, ranks = np.unique(data.f_keys[self.fished], return_index=True, return_inverse=True)
        self.f_ages = np.flatnonzero(self.fished)[self.f_ages]  # an age for each F state
        # As in SAM, a missing observation is a state. That matters only where its variance follows the prediction.
        gaps = [fleet.scheduled & np.isnan(fleet.values) & (fleet.link_keys != UNUSED) for fleet in data.fleets]
        exists = np.hstack([np.ones((years, ages + len(self.f_ages)), bool), *gaps])
        positions = np.where(exists, exists.cumsum().reshape(exists.shape) - 1, UNUSED)
        self.size, self.log_n, self.log_f = int(exists.sum()), positions[:, :ages], np.full((years, ages), UNUSED)
        self.log_f[:, self.fished] = positions[:, ages + ranks]
        self.gaps = np.split(positions[:, ages + len(self.f_ages) :], len(data.fleets), axis=1)
        self.sd_n = self._numbered("sd_n", data.n_variance_keys)
        self.observed = [
            group for number, fleet in enumerate(data.fleets) for group in self._observations(number, fleet)
        ]
        self.known = [group for group in self.observed if "observed" in group.term.data]
        self.terms = [self._fishing_walk(), *self._survival(), *(group.term for group in self.observed)]

    def _numbered(self, kind: str, keys: Array) -> Array:
        """The positions of the parameters with these keys, each made on first use."""
        names = {key: f"{kind}_{key}" for key in np.unique(keys).tolist() if key != UNUSED}
        self.parameters |= dict.fromkeys(names.values(), _KINDS[kind])
        order = {name: position for position, name in enumerate(self.parameters)}
        return np.array([order[names[key]] if key in names else UNUSED for key in keys.ravel().tolist()], int).reshape(
            keys.shape
        )

    def alive(self, years: Array, ages: Array, time: float | None) -> Instances:
        """The fish of ages[instance, age] at a time of the year; or, at no given time, their SSB."""
        cells, biology = (years[:, None], ages), self.data.biology
        ones = np.ones((len(years), ages.shape[1]))
        data = {"fished": self.fished[ages] * ones, "m": biology["m"][cells]}
        if time is None:
            data |= {"f_share": biology["f_before_spawning"][cells], "m_share": biology["m_before_spawning"][cells]}
            data["weight"] = biology["maturity"][cells] * biology["stock_weight"][cells]
        else:
            data |= {"f_share": time * ones, "m_share": time * ones, "weight": ones}
        return Instances({"log_n": self.log_n[cells], "log_f": self.log_f[cells]}, {}, data)

    def _fishing_walk(self) -> Term:
        data, states = self.data, self.log_f[:, self.f_ages]
        correlated = data.f_correlation != "none" and len(self.f_ages) > 1
        parameters = {
            "log_sd": self._numbered("sd_f", np.tile(data.f_variance_keys[self.f_ages], (len(states) - 1, 1))),
            "correlation": self._numbered("correlation_f", np.full(len(states) - 1, 0 if correlated else UNUSED)),
        }
        return Term(
            densities.FishingWalk(data.f_correlation), {"now": states[1:], "before": states[:-1]}, parameters, {}
        )

    def survival_into(self, years: Array, ages: Array, plus: bool) -> Term:
        states, _, data = self.alive(years - 1, ages[:, None] - np.array([1, 0] if plus else [1]), 1.0)
        return Term(densities.survival, states | {"now": self.log_n[years, ages]}, {"log_sd": self.sd_n[ages]}, data)

    def _survival(self) -> list[Term]:
        years, ages = np.indices(self.log_n.shape)[:, 1:, 1:].reshape(2, -1)
        plus = (ages == len(self.data.ages) - 1) & self.data.plus_group
        return [self.survival_into(years[plus == kind], ages[plus == kind], bool(kind)) for kind in np.unique(plus)]

    def recruitment(self, curve: Curve, scales: Scales, years: Array | None = None) -> Term:
        """The curve's working parameters follow all the others."""
        years = np.arange(1, len(self.data.years)) if years is None else years
        spawners = self.alive(np.maximum(years - self.data.ages[0], 0), np.arange(len(self.data.ages))[None], None)
        states, _, data = spawners if curve.uses_ssb else ({}, {}, {})
        count = 1 + len(curve.grid) if curve.stationary else 0
        parameters = {
            "log_sd": np.full(len(years), self.sd_n[0]),
            "curve": np.tile(len(self.parameters) + np.arange(count), (len(years), 1)),
        }
        states = states | {"now": self.log_n[years, 0], "before": self.log_n[years - 1, 0]}
        return Term(densities.Recruiting(curve, scales), states, parameters, data)

    def _observations(self, number: int, fleet: Fleet) -> list[Observed]:
        """Observations whose terms have the same shape are evaluated together."""

        def shape(age: int) -> tuple[bool, bool, bool]:
            return age == fleet.plus_age, fleet.power_keys[age] != UNUSED, fleet.link_keys[age] != UNUSED

        shapes, groups = [shape(age) for age in range(len(self.data.ages))], defaultdict(list)
        is_gap = self.gaps[number] != UNUSED
        for year, row in enumerate(np.isfinite(fleet.values) | is_gap):
            ages = np.flatnonzero(row).tolist()
            for prior, age in zip([None, *ages], ages, strict=False):
                linked = None
                if prior is not None and fleet.correlation_keys is not None:
                    linked = (shapes[prior], is_gap[year, prior]), age - prior
                groups[(shapes[age], is_gap[year, age]), linked].append((year, age))
        observed = []
        for (_, linked), cells in groups.items():
            years, ages_seen = np.array(cells).T
            inputs, prior_ages = self._observation(number, fleet, years, ages_seen), None
            if linked and fleet.correlation_keys is not None:
                prior_ages = ages_seen - linked[1]
                for own, prior_inputs in zip(inputs, self._observation(number, fleet, years, prior_ages), strict=True):
                    own |= {f"prior_{name}": x for name, x in prior_inputs.items()}
                between = fleet.correlation_keys[prior_ages[:, None] + np.arange(linked[1])]
                inputs.parameters["distances"] = self._numbered("correlation_observation", between)
            observed.append(Observed(Term(self.observing(number), *inputs), number, years, ages_seen, prior_ages))
        return observed

    def observing(self, number: int) -> densities.Observing:
        return densities.Observing(number == 0, self.data.fleets[number].measure)

    def _weights(self, measure: Measure) -> Array:
        biology = self.data.biology
        if measure is Measure.LANDINGS:
            weight = np.where(np.isnan(biology["landings_weight"]), biology["catch_weight"], biology["landings_weight"])
            return weight * np.nan_to_num(biology["landed_fraction"], nan=1)
        if measure is Measure.NUMBERS:
            return np.ones_like(biology["m"])
        return biology["stock_weight" if measure is Measure.STOCK else "catch_weight"]

    def _observation(self, number: int, fleet: Fleet, years: Array, ages: Array) -> Instances:
        older = len(self.data.ages) - ages[0] if fleet.biomass or ages[0] == fleet.plus_age else 1
        inputs = self.alive(years, ages[:, None] + np.arange(older), None if fleet.biomass else fleet.time)
        if fleet.biomass and fleet.measure is not Measure.SSB:
            inputs = self.alive(years, np.arange(older)[None], 0.5 if fleet.measure is Measure.FISHABLE else fleet.time)
            inputs.data["weight"] = self._weights(fleet.measure)[years]
        if (gaps := self.gaps[number][years, ages])[0] == UNUSED:
            inputs.data["observed"] = np.log(fleet.values[years, ages])
        else:
            inputs.states["observed"] = gaps
        inputs.parameters["log_sd"] = self._numbered("sd_observation", fleet.variance_keys[ages])
        if number == 0:
            inputs.parameters["offset"] = self._numbered("catch_scale", self.data.scale_keys[years, ages])
        else:
            inputs.parameters["offset"] = self._numbered("catchability", fleet.catchability_keys[ages])
        for name, kind, keys in (("power", "power", fleet.power_keys), ("link", "variance_link", fleet.link_keys)):
            if keys[ages[0]] != UNUSED and (number > 0 or name == "link"):
                inputs.parameters[name] = self._numbered(kind, keys[ages])
        return inputs

    def first_guess(self) -> tuple[Array, Array]:
        """States from the catch at a moderate F, and catchabilities that fit the surveys to them."""
        catch = np.log(self.data.fleets[0].values)
        known = np.isfinite(catch)
        by_age = np.where(known, catch, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        by_age = np.where(known.any(axis=0), by_age, by_age.max())
        # The young are not fully selected, so there are at least as many of them as of any older age.
        typical = np.maximum.accumulate(by_age[::-1])[::-1] + np.log(4)
        states = np.zeros(self.size + 1)
        states[self.log_n] = typical + np.where(known, catch - by_age, 0) / 2
        states[self.log_f] = np.maximum(by_age - typical + 0.2, -6)
        states, parameters = states[:-1], np.array([parameter.start for parameter in self.parameters.values()])
        surveys = [group for group in self.known if group.fleet > 0]
        offsets = np.concatenate([group.term.parameters["offset"] for group in surveys])
        inputs = [(self.observing(group.fleet), group.term.inputs(states, parameters)) for group in surveys]
        gaps = np.concatenate([v["observed"] - observing.log_amount(v, np) for observing, v in inputs])
        for position in np.unique(offsets[offsets != UNUSED]):
            parameters[position] = gaps[offsets == position].mean()
        for term, number, *_ in self.observed:
            if "observed" in term.states:
                states[term.states["observed"]] = self.observing(number).expected(term.inputs(states, parameters), np)[
                    0
                ]
        return states, parameters
