"""The mean and the sd of the log of one observation: one fleet's value in one year, at one age."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from refpts_cli.assessment.estimation.densities import Inputs
from refpts_cli.assessment.state_space.likelihood import fish
from refpts_cli.assessment.state_space.likelihood.fish import TermInputs
from refpts_cli.assessment.state_space.likelihood.layout import Layout
from refpts_cli.assessment.state_space.likelihood.parameters import LOG, Parameter
from refpts_cli.assessment.state_space.likelihood.states import has_link
from refpts_cli.data.observations import UNUSED, Fleet, Measure, Role
from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array

CATCHABILITY = Parameter("catchability", LOG, start=0.0, lower=-np.inf, upper=np.inf)
_SD = Parameter("sd_observation", LOG, start=-0.8, lower=-12, upper=12)
_EXTRA_SD = Parameter("extra_sd", LOG, start=0.0, lower=-7, upper=7)
_POWER = Parameter("power", LOG, start=0.0, lower=-3, upper=3)
_LINK = Parameter("variance_link", LOG, start=0.0, lower=-7, upper=2)
_CATCH_SCALE = Parameter("catch_scale", LOG, start=0.0, lower=-5, upper=5)

_LOG_AMOUNTS = {
    Measure.CATCH: fish.log_caught,
    Measure.LANDINGS: fish.log_caught,
    Measure.FISHABLE: fish.log_fishable,
    Measure.FBAR: fish.log_fbar,
}


@dataclass(frozen=True)
class CellFormula:
    """The formulas for one log observation. Which inputs there are decides their form."""

    role: Role
    measure: Measure

    def mean(self, inputs: Inputs, xp: Any) -> Number:
        """Return the mean of the log observation.

        That of a catch is Baranov's less `log_scale`. That of a survey is
        `log_catchability` + exp(`power`) log(amount).
        """
        if self.role is not Role.SURVEY:
            return fish.log_caught(inputs, xp) - inputs.get("log_scale", 0)
        log_amount = _LOG_AMOUNTS.get(self.measure, fish.log_surviving)(inputs, xp)
        if "power" in inputs:
            log_amount = xp.exp(inputs["power"]) * log_amount
        return inputs["log_catchability"] + log_amount

    def mean_and_log_sd(self, inputs: Inputs, xp: Any) -> tuple[Number, Number]:
        """Return the mean of the log observation, and the log of its sd.

        With a `link`, the variance is log(1 + exp(`log_sd` + (exp(`link`) - 1) mean)). Without a
        `log_sd`, it is the sum of the squares of `sds_from_parts`. A weight or an extra sd then
        multiplies the sd.
        """
        mean = self.mean(inputs, xp)
        if "link" in inputs:
            variance = xp.log1p(xp.exp(inputs["log_sd"] + (xp.exp(inputs["link"]) - 1) * mean))
            return mean, xp.log(variance) / 2
        if "log_sd" in inputs:
            log_sd = inputs["log_sd"]
        else:
            log_sd = xp.log(sum(sd**2 for sd in sds_from_parts(inputs, xp))) / 2
        return mean, log_sd + inputs.get("log_sd_of_weight", 0) + inputs.get("log_extra_sd", 0)


def sds_from_parts(inputs: Inputs, xp: Any) -> list[Number]:
    """Return what each part of a summed catch adds to the sum's log error: its share times its sd.

    The parts are the catch fleets at one age, or for a total in tonnes every fleet at every age.
    """
    parts = zip(fish.catch_shares(inputs, xp), inputs["log_sd_of_parts"], strict=True)
    return [share * xp.exp(log_sd) for share, log_sd in parts]


def formula_of(fleet: Fleet) -> CellFormula:
    """Return the formulas for a fleet's observations."""
    return CellFormula(fleet.role, fleet.measure)


def _has_known_variance(fleet: Fleet) -> Array:
    if fleet.weights is None or not fleet.weights.are_variances:
        return np.zeros(fleet.values.shape, bool)
    return np.isfinite(fleet.weights.values)


def forms(layout: Layout, fleet_number: int) -> Array:
    """Return a number [year, age] that is equal for cells whose inputs have the same names."""
    fleet = layout.data.fleets[fleet_number]
    features = [
        np.arange(len(layout.data.ages)) == fleet.plus_age,
        fleet.power_keys != UNUSED,
        has_link(fleet),
        _has_known_variance(fleet),
        layout.states.missing[fleet_number] != UNUSED,
    ]
    return np.asarray(sum(2**bit * has_feature for bit, has_feature in enumerate(features)))


def inputs_for(layout: Layout, fleet_number: int, years: Array, ages: Array) -> TermInputs:
    """Return the inputs for cells of one form, so that the first speaks for them all."""
    fleet = layout.data.fleets[fleet_number]
    inputs = _fish_observed(layout, fleet_number, years, ages)
    missing_states = layout.states.missing[fleet_number, years, ages]
    if missing_states[0] == UNUSED:
        inputs.data["observed"] = np.log(fleet.values[years, ages])
    else:
        inputs.states["observed"] = missing_states

    positions = layout.parameters.positions
    _add_sd(inputs, layout, fleet, years, ages)
    if fleet.role is Role.CATCH:
        scale_keys = layout.data.scale_keys[years, ages]
        inputs.parameters["log_scale"] = positions(_CATCH_SCALE, scale_keys)
    if fleet.role is Role.SURVEY:
        catchability_keys = fleet.catchability_keys[ages]
        inputs.parameters["log_catchability"] = positions(CATCHABILITY, catchability_keys)
        if fleet.power_keys[ages[0]] != UNUSED:
            inputs.parameters["power"] = positions(_POWER, fleet.power_keys[ages])
    if has_link(fleet)[years[0], ages[0]]:
        inputs.parameters["link"] = positions(_LINK, fleet.link_keys[ages])
    return inputs


def _fish_observed(layout: Layout, fleet_number: int, years: Array, ages: Array) -> TermInputs:
    """Return the inputs for the fish that a fleet observes: an index, a catch or those alive."""
    data = layout.data
    fleet = data.fleets[fleet_number]
    if fleet.biomass:
        return layout.fish.indexed(years, fleet.measure, fleet.time)
    if fleet.role is not Role.SURVEY:
        is_counted = np.isin(np.arange(len(data.f_keys)), fleet.parts or fleet_number)
        return layout.fish.caught(years, ages[:, None], is_counted)
    age_count = len(data.ages) - ages[0] if ages[0] == fleet.plus_age else 1
    return layout.fish.alive(years, ages[:, None] + np.arange(age_count), fleet.time)


def _add_sd(inputs: TermInputs, layout: Layout, fleet: Fleet, years: Array, ages: Array) -> None:
    """Add to `inputs` those that make up the sd, but for the link."""
    data = layout.data
    positions = layout.parameters.positions
    if fleet.role in (Role.SUM, Role.TOTAL):
        keys = np.array([catch.variance_keys for catch in data.catch_fleets])
        keys = np.where(layout.states.is_fished, keys, UNUSED)  # [catch fleet, age]
        part_keys = np.tile(keys.ravel(), (len(years), 1)) if fleet.biomass else keys.T[ages]
        inputs.parameters["log_sd_of_parts"] = positions(_SD, part_keys)
    if _has_known_variance(fleet)[years[0], ages[0]]:
        inputs.parameters["log_sd"] = np.full(len(years), UNUSED)
    elif "log_sd_of_parts" not in inputs.parameters:
        inputs.parameters["log_sd"] = positions(_SD, fleet.variance_keys[ages])

    is_weighted = np.zeros(len(years), bool)
    if fleet.weights is not None:
        weights = fleet.weights.values[years, ages]
        is_weighted = np.isfinite(weights)
        power = 0.5 if fleet.weights.are_variances else -0.5
        inputs.data["log_sd_of_weight"] = np.where(is_weighted, power * np.log(weights), 0)
    if fleet.extra_sd_keys is not None:
        extra_keys = np.where(is_weighted, UNUSED, fleet.extra_sd_keys[years, ages])
        inputs.parameters["log_extra_sd"] = positions(_EXTRA_SD, extra_keys)
