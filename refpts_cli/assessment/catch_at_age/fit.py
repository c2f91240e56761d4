"""Fitting the catch-at-age model. As in the four models that Li et al. compare, recruitment is a penalty.

Every unknown is therefore a state of the estimation core, whose mode and Hessian are the fit and its precision.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import casadi
import numpy as np
from scipy import sparse
from scipy.special import gammaln

from refpts_cli.assessment.catch_at_age.equations import Model, biology_inputs, log_sd
from refpts_cli.assessment.estimation import banded
from refpts_cli.assessment.estimation.laplace import Laplace, Mode
from refpts_cli.assessment.estimation.likelihood_terms import Inputs, Layout, Term, layout, symbols
from refpts_cli.assessment.fitted_model import Assessed, Health, Linearisation
from refpts_cli.data.observations import CatchAtAgeData, Sampled
from refpts_cli.data.stock import AtAge
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.priors import VAGUE_PRIOR, logit_steepness, steepness_prior
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.intervals import lognormal, normal
from refpts_cli.results.rows import Table
from refpts_cli.settings.stock_keys import Settings

_UNIDENTIFIED = 3.0  # a standard error, on a log or in years of age
_FIRST_CV = 0.3  # of the landings in a first pass, which widens the valley that the optimum lies in


class CatchAtAge:
    def __init__(self, data: CatchAtAgeData, settings: Settings) -> None:
        assert settings.assessment is not None
        self.data, self.settings, self.options = data, settings, settings.assessment
        self.fleets = (data.landings, *data.surveys)

    def _first_selectivity(self, fleet: Sampled) -> Array:
        ages, mean = self.data.ages, np.nansum(fleet.proportions, axis=0)
        rising = [0.0, ages[mean.argmax()] - 1.0]
        return np.array(rising + [-0.7, float(ages[-1])] * (fleet.selectivity == "double-logistic"))

    def _first_guess(self, curve: str, abundance: float) -> dict[str, Any]:
        landings, biology = self.data.landings.totals, self.data.biology
        per_recruit = np.exp(-np.cumsum(biology["m"][0] + 0.1))
        recruits = abundance * landings.mean() / (0.15 * per_recruit @ biology["catch_weight"][0])
        guess: dict[str, Any] = {
            "log_r0": math.log(recruits),
            "log_recruits": np.full(len(landings) - 1, math.log(recruits)),
            "log_f": np.log(np.minimum(0.15 / abundance * landings / landings.mean(), 0.3)),
            "selectivity": self._first_selectivity(self.data.landings),
        }
        for k, survey in enumerate(self.data.surveys, 1):
            guess[f"selectivity_{k}"] = self._first_selectivity(survey)
            guess[f"log_q_{k}"] = math.log(np.nanmean(survey.totals) / (recruits * per_recruit.sum()))
        if self.options.steepness is None:
            guess["free_steepness"] = self._prior(curve)[0]
        if self.options.initial_f == "estimate":
            guess["log_initial_f"] = guess["log_f"][0]
        return guess

    def _prior(self, curve: str) -> tuple[float, float]:
        prior = steepness_prior(self.settings) or VAGUE_PRIOR
        return math.log(prior.mean - 0.2) if curve == "ricker" else logit_steepness(prior.mean), math.log(
            prior.logit_sd
        )

    def _known(self, curve: str) -> dict[str, Any]:
        options = self.options
        known: dict[str, Any] = biology_inputs(self.data.biology) | {"sigma": self.settings.recruitment.sigma}
        if options.steepness is None:
            known["prior_mean"], known["prior_log_sd"] = self._prior(curve)
        elif curve == "beverton-holt" and options.steepness >= 1:
            raise RefptsError(f"assessment.steepness is {options.steepness:g}; for Beverton-Holt it must be below 1")
        else:
            known["steepness"] = options.steepness
        if not isinstance(options.initial_f, str):
            known["initial_f"] = options.initial_f
        for k, fleet in enumerate(self.fleets):
            known |= {
                f"log_total_{k}": np.nan_to_num(np.log(fleet.totals)),
                f"known_{k}": np.isfinite(fleet.totals),
                f"counts_{k}": np.nan_to_num(fleet.proportions).ravel() * options.sample_size,
                f"log_sd_{k}": math.log(log_sd(fleet.cv)),
                f"first_guess_{k}": self._first_selectivity(fleet),
            }
            if fleet.time:
                known[f"time_{k}"] = fleet.time
        return known

    def fit(self, curve: str) -> Assessed:
        data = self.data
        model = Model(
            len(data.years),
            tuple(data.ages.tolist()),
            data.plus_group,
            curve,
            self.options.bias_adjustment,
            len(data.surveys),
        )
        known = {name: np.asarray(x, float)[None] for name, x in self._known(curve).items()}
        for abundance in (1.5, 5.0, 0.7):
            guess = self._first_guess(curve, abundance)
            states = np.hstack(list(guess.values()))
            numbers = iter(range(len(states)))
            positions = {
                name: np.reshape([next(numbers) for _ in range(np.size(x))], (1, *np.shape(x)))
                for name, x in guess.items()
            }
            term = Term(model, positions, {}, known)
            loose = replace(term, data=known | {"log_sd_0": np.maximum(known["log_sd_0"], math.log(_FIRST_CV))})
            rough = Laplace([loose], len(states), 0).mode(np.zeros(0), states, tolerance=0.05)
            if rough and (mode := Laplace([term], len(states), 0).mode(np.zeros(0), rough.states)):
                return self._assessed(model, term, mode)
        raise RefptsError(
            f"the catch-at-age model with {curve} recruitment did not converge; "
            "fix assessment.steepness, or use logistic selectivity"
        )

    def _assessed(self, model: Model, term: Term, mode: Mode) -> Assessed:
        data, inputs = self.data, term.inputs(mode.states, np.zeros(0))
        dynamics = model.dynamics(inputs, np)
        numbers, f, catch = (np.squeeze(np.array(table, float), -1) for table in dynamics[:3])
        most_selected = int(data.ages[f[-1].argmax()])
        biology = data.biology | {"catch_numbers": catch}
        stock = AtAge.plain(
            data.years,
            data.ages,
            data.fbar_ages or (most_selected,) * 2,
            data.plus_group,
            numbers=numbers,
            f=f,
            **biology,
        )
        flat = np.hstack([x.ravel() for x in term.data.values()])
        jacobian = _output_jacobian(model, layout(term.states), layout(term.data))(mode.states, flat).full()
        covariance = banded.solve(mode.factor, np.eye(len(mode.states)))
        errors = term.inputs(np.sqrt(np.diag(covariance)), np.zeros(0))
        estimates, precisions = self._estimates(model, inputs, errors), 1 / np.linalg.eigvalsh(covariance)
        vague = tuple(name for name in term.states if np.max(errors[name]) > _UNIDENTIFIED)
        counts = np.concatenate([np.nan_to_num(fleet.proportions) for fleet in self.fleets]) * self.options.sample_size
        coefficients = (gammaln(counts.sum(axis=1) + 1) - gammaln(counts + 1).sum(axis=1)).sum()
        return Assessed(
            "catch-at-age",
            stock,
            CURVES[model.curve],
            {name: float(value[0]) for name, value in dynamics.curve.items()},
            ["alpha", "beta"],
            "",
            Estimate(float(inputs["sigma"][0]), note="fixed in the stock file"),
            mode.joint - float(coefficients),
            len(mode.states),
            Health(mode.largest_slope, precisions.min(), precisions.max() / precisions.min(), vague),
            estimates,
            self._residuals(model.expected(inputs, dynamics, np)),
            Linearisation(sparse.csr_array(jacobian), mode.factor, np.zeros((len(jacobian), 0)), np.zeros((0, 0))),
            basis="median" if model.bias_adjustment == "none" else "mean",
        )

    def _estimates(self, model: Model, values: Inputs, errors: Inputs) -> dict[str, Estimate]:
        def logged(value: Array, error: Array, factor: float = 1.0) -> Estimate:
            return lognormal(math.exp(value[0]) * factor, error[0])

        estimates = {"r0": logged(values["log_r0"], errors["log_r0"])}
        estimates["steepness"] = Estimate(float(model.steepness(values, np)[0]), note="fixed in the stock file")
        if "free_steepness" in values:
            ends = model.steepness(
                {"free_steepness": values["free_steepness"] + errors["free_steepness"] * [0, -Z95, Z95]}, np
            )
            estimates["steepness"] = Estimate(ends[0], (ends[2] - ends[1]) / (2 * Z95), ends[1], ends[2])
        if "log_initial_f" in values:
            estimates["initial_f"] = logged(values["log_initial_f"], errors["log_initial_f"])
        for k, fleet in enumerate(self.fleets):
            key = f"selectivity_{k}" if k else "selectivity"
            for name, value, error in zip(
                ("slope", "age50", "falling_slope", "falling_age50"), values[key], errors[key], strict=False
            ):
                estimates[f"{fleet.name}_{name}"] = (
                    logged(value, error) if "slope" in name else normal(value[0], error[0])
                )
            if k:
                peak = float(np.max(model.selectivity(values[key], np)))
                estimates[f"{fleet.name}_catchability"] = logged(values[f"log_q_{k}"], errors[f"log_q_{k}"], peak)
        return estimates

    def _residuals(self, expected: list[Any]) -> Table:
        """Standardised: on the log scale for totals, which have no age, and Pearson's for proportions."""
        records = []
        for fleet, (totals, at_age) in zip(self.fleets, expected, strict=True):
            totals, shares = np.array(totals)[:, 0], np.array(at_age)[..., 0]
            shares /= shares.sum(axis=1, keepdims=True)
            pearson = (fleet.proportions - shares) / np.sqrt(shares * (1 - shares) / self.options.sample_size)
            observed, predicted = np.column_stack([fleet.totals, fleet.proportions]), np.column_stack([totals, shares])
            residuals = np.column_stack([np.log(fleet.totals / totals) / log_sd(fleet.cv), pearson])
            ages = [None, *self.data.ages.tolist()]
            records += [
                {"fleet": fleet.name, "year": self.data.years[y], "age": ages[a]}
                | {"observed": observed[y, a], "predicted": predicted[y, a], "residual": residuals[y, a]}
                for y, a in np.argwhere(np.isfinite(observed))
            ]
        return records


@lru_cache(maxsize=16)
def _output_jacobian(model: Model, states: Layout, data: Layout) -> Any:
    (u, named_u), (d, named_d) = symbols(states), symbols(data)
    dynamics = model.dynamics(named_u | named_d, casadi)
    cells = [cell for table in (dynamics.numbers, dynamics.f) for year in table for cell in year]
    outputs = casadi.log(casadi.vertcat(*cells, dynamics.curve["alpha"], dynamics.curve["beta"]))
    return casadi.Function("outputs", [u, d], [casadi.jacobian(outputs, u)])


def peeled(data: CatchAtAgeData, peel: int) -> CatchAtAgeData:
    def shorter(fleet: Sampled) -> Sampled:
        return replace(fleet, totals=fleet.totals[:-peel], proportions=fleet.proportions[:-peel])

    biology = {name: table[:-peel] for name, table in data.biology.items()}
    surveys = tuple(map(shorter, data.surveys))
    return replace(data, years=data.years[:-peel], biology=biology, landings=shorter(data.landings), surveys=surveys)
