"""The fish that a term counts: the inputs that describe them, and the formulas that sum them.

These inputs are lists by age:

- `log_n`: log numbers at the start of the year.
- `m`, or `log_m` if M is a process.
- `m_share`: the share of the year's M that has acted so far.
- `weight`: what one fish counts for. The processes `log_stock_weight` and `logit_maturity`
  multiply it, where they are among the inputs.

These are lists by catch fleet and then by age:

- `log_f`, and `fished`, which is 1, or 0 where there is no F.
- `f_share`: the share of the year's F that has acted so far.
- `counted`: what one caught fish counts for. The process `log_catch_weight` may multiply it.
"""

from typing import Any, NamedTuple

import numpy as np

from refpts_cli.assessment.estimation.densities import Inputs, logistic
from refpts_cli.assessment.state_space.likelihood.states import States
from refpts_cli.data.observations import Measure, StateSpaceData
from refpts_cli.data.stock import Number, caught_fraction, surviving_to_spawn
from refpts_cli.numerics.arrays import Array

_PROCESS_INPUTS = {
    "m": "log_m",
    "stock_weight": "log_stock_weight",
    "maturity": "logit_maturity",
    "catch_weight": "log_catch_weight",
}


class TermInputs(NamedTuple):
    """A term's inputs, before they are joined to a formula in a Term."""

    states: dict[str, Array]
    parameters: dict[str, Array]
    data: dict[str, Array]


class Fish:
    """A maker of the inputs that describe the fish of years[instance] and ages[instance, age]."""

    def __init__(self, data: StateSpaceData, states: States) -> None:
        self._biology = data.biology
        self._states = states
        self._all_ages = np.arange(len(data.ages))[None]
        self._in_fbar = (data.ages >= data.fbar_ages[0]) & (data.ages <= data.fbar_ages[1])
        self._process_states: dict[str, Array] = {}  # by table, with that table's axes
        for process, positions in zip(data.processes, states.biology, strict=True):
            table = self._process_states.setdefault(
                process.table, np.zeros(data.biology[process.table].shape, int)
            )
            table[process.cells] = positions[: len(data.years)]

    def alive(self, years: Array, ages: Array, time: float) -> TermInputs:
        """Describe the numbers alive when the share `time` of the year has passed."""
        inputs = self._at_start(years, ages)
        inputs.data["f_share"] = np.full(inputs.states["log_f"].shape, time)
        inputs.data["m_share"] = np.full(inputs.states["log_n"].shape, time)
        inputs.data["weight"] = np.ones(inputs.states["log_n"].shape)
        return inputs

    def spawners(self, years: Array) -> TermInputs:
        """Describe the SSB."""
        ages = self._all_ages
        inputs = self.alive(years, ages, time=0.0)
        inputs.data["f_share"] = _cells(self._biology["f_before_spawning"], years, ages)
        inputs.data["m_share"] = _cells(self._biology["m_before_spawning"], years, ages)
        self._multiply(inputs, "weight", "maturity", years, ages)
        self._multiply(inputs, "weight", "stock_weight", years, ages)
        return inputs

    def caught(self, years: Array, ages: Array, is_counted: Array) -> TermInputs:
        """Describe the numbers caught by the fleets that `is_counted` [catch fleet] marks."""
        inputs = self._at_start(years, ages)
        counted = np.repeat(is_counted, ages.shape[1]).astype(float)
        inputs.data["counted"] = np.tile(counted, (len(years), 1))
        return inputs

    def indexed(self, years: Array, measure: Measure, time: float) -> TermInputs:
        """Describe what an index without ages is proportional to."""
        ages = self._all_ages
        if measure is Measure.SSB:
            return self.spawners(years)
        if measure in (Measure.STOCK, Measure.NUMBERS):
            inputs = self.alive(years, ages, time)
            if measure is Measure.STOCK:
                self._multiply(inputs, "weight", "stock_weight", years, ages)
            return inputs
        inputs = self.caught(years, ages, np.ones(len(self._states.is_fished), bool))
        if measure is Measure.FBAR:
            inputs.data["weight"] = np.tile(self._in_fbar / self._in_fbar.sum(), (len(years), 1))
        elif measure is Measure.LANDINGS:
            inputs.data["counted"] = _cells(self._landed_weight(), years, ages)
        else:
            self._multiply(inputs, "counted", "catch_weight", years, ages)
        return inputs

    def _at_start(self, years: Array, ages: Array) -> TermInputs:
        """Return the inputs that give log N, log F and M of these cells as a year starts."""
        log_f = _cells(self._states.log_f, years, ages)
        inputs = TermInputs(
            states={"log_n": _cells(self._states.log_n, years, ages), "log_f": log_f},
            parameters={},
            data={"fished": (log_f >= 0).astype(float)},
        )
        if "m" in self._process_states:
            inputs.states["log_m"] = _cells(self._process_states["m"], years, ages)
        else:
            inputs.data["m"] = _cells(self._biology["m"], years, ages)
        return inputs

    def _multiply(
        self, inputs: TermInputs, name: str, table: str, years: Array, ages: Array
    ) -> None:
        """Multiply the named input by a table of biology, or add that table's process."""
        if table in self._process_states:
            inputs.states[_PROCESS_INPUTS[table]] = _cells(self._process_states[table], years, ages)
        else:
            inputs.data[name] = inputs.data[name] * _cells(self._biology[table], years, ages)

    def _landed_weight(self) -> Array:
        biology = self._biology
        weight = biology["landings_weight"]
        weight = np.where(np.isnan(weight), biology["catch_weight"], weight)
        return weight * np.nan_to_num(biology["landed_fraction"], nan=1)


def _cells(table: Array, years: Array, ages: Array) -> Array:
    """Return [instance, age] of a table [year, age].

    Of a table [year, fleet, age], return the fleets one after another along the second axis.
    """
    if table.ndim == 2:
        return table[years[:, None], ages]
    return np.hstack([table[years[:, None], fleet, ages] for fleet in range(table.shape[1])])


def _f_by_fleet_and_age(inputs: Inputs, xp: Any) -> list[Number]:
    cells = zip(inputs["fished"], inputs["log_f"], strict=True)
    return [fished * xp.exp(log_f) for fished, log_f in cells]


def _over_fleets(values: list[Number], inputs: Inputs) -> list[Number]:
    """Sum a list by fleet and age over the fleets."""
    age_count = len(inputs["log_n"])
    return [sum(values[age::age_count]) for age in range(age_count)]


def _products(first: list[Number], second: list[Number]) -> list[Number]:
    return [one * other for one, other in zip(first, second, strict=True)]


def _m(inputs: Inputs, xp: Any) -> list[Number]:
    if "log_m" in inputs:
        return [xp.exp(log_m) for log_m in inputs["log_m"]]
    return inputs["m"]


def _weights(inputs: Inputs, xp: Any) -> list[Number]:
    weights = inputs["weight"]
    if "log_stock_weight" in inputs:
        weights = _products(weights, [xp.exp(value) for value in inputs["log_stock_weight"]])
    if "logit_maturity" in inputs:
        weights = _products(weights, [logistic(value, xp) for value in inputs["logit_maturity"]])
    return weights


def _counted_f(inputs: Inputs, xp: Any) -> list[Number]:
    """Return F times what a caught fish counts for, by fleet and age."""
    counted = inputs["counted"]
    if "log_catch_weight" in inputs:
        counted = _products(counted, [xp.exp(value) for value in inputs["log_catch_weight"]])
    return _products(counted, _f_by_fleet_and_age(inputs, xp))


def log_surviving(inputs: Inputs, xp: Any) -> Number:
    """Return log sum(weight N exp(-F f_share - M m_share)), over ages.

    With suitable shares and weights the sum is a cohort's survivors, the SSB or a survey's fish.
    """
    f_so_far = _over_fleets(_products(_f_by_fleet_and_age(inputs, xp), inputs["f_share"]), inputs)
    ages = list(
        zip(
            inputs["log_n"],
            f_so_far,
            _m(inputs, xp),
            inputs["m_share"],
            _weights(inputs, xp),
            strict=True,
        )
    )
    if len(ages) == 1:
        # The same, without the round trip through exp and log that derivatives would follow.
        log_n, f, m, m_share, weight = ages[0]
        return log_n - f - m * m_share + xp.log(weight)
    amounts = [
        weight * xp.exp(log_n) * surviving_to_spawn(f, m, 1, m_share, xp)
        for log_n, f, m, m_share, weight in ages
    ]
    return xp.log(sum(amounts))


def _z(inputs: Inputs, xp: Any) -> list[Number]:
    total_f = _over_fleets(_f_by_fleet_and_age(inputs, xp), inputs)
    return [f + m for f, m in zip(total_f, _m(inputs, xp), strict=True)]


def catches(inputs: Inputs, xp: Any) -> list[Number]:
    """Return Baranov's catch, N F / Z (1 - exp(-Z)), times `counted`, by fleet and age."""
    per_unit_of_f = [
        xp.exp(log_n) * caught_fraction(1, z, xp.exp(-z))
        for log_n, z in zip(inputs["log_n"], _z(inputs, xp), strict=True)
    ]
    counted_f = _counted_f(inputs, xp)
    return _products(counted_f, per_unit_of_f * (len(counted_f) // len(per_unit_of_f)))


def catch_shares(inputs: Inputs, xp: Any) -> list[Number]:
    """Return each of `catches` as a share of their sum."""
    has_one_age = len(inputs["log_n"]) == 1  # so that all but F cancels
    amounts = _counted_f(inputs, xp) if has_one_age else catches(inputs, xp)
    total = sum(amounts)
    return [amount / total for amount in amounts]


def log_caught(inputs: Inputs, xp: Any) -> Number:
    """Return the log of the sum of `catches`."""
    if len(inputs["log_n"]) > 1:
        return xp.log(sum(catches(inputs, xp)))
    (z,) = _z(inputs, xp)
    return inputs["log_n"][0] + xp.log(caught_fraction(sum(_counted_f(inputs, xp)), z, xp.exp(-z)))


def log_fishable(inputs: Inputs, xp: Any) -> Number:
    """Return log sum(N exp(-Z / 2) counted F / sum(F)): the mid-year biomass, by shares of F."""
    counted_f = _over_fleets(_counted_f(inputs, xp), inputs)
    ages = zip(inputs["log_n"], _z(inputs, xp), counted_f, strict=True)
    amount = sum(xp.exp(log_n - z / 2) * counted for log_n, z, counted in ages)
    return xp.log(amount / sum(_f_by_fleet_and_age(inputs, xp)))


def log_fbar(inputs: Inputs, xp: Any) -> Number:
    """Return log sum(weight F), over ages, for the F of all fleets together."""
    total_f = _over_fleets(_f_by_fleet_and_age(inputs, xp), inputs)
    return xp.log(sum(_products(total_f, inputs["weight"])))
