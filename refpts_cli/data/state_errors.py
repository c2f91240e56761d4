"""The uncertainty of a state-space assessment's last year, and the noise of its processes."""

from dataclasses import dataclass

import numpy as np

from refpts_cli.numerics.arrays import Array


def normal_draws(covariance: Array, rng: np.random.Generator, count: int) -> Array:
    """Draw [variable, draw] from a normal with mean 0. The covariance may be singular."""
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(np.maximum(variances, 0))) @ rng.standard_normal((len(variances), count))


@dataclass(frozen=True)
class StateErrors:
    """Covariances of the states: log N by age, followed by log F by fleet and age."""

    year: int  # the fit's last year
    ages: int  # the number of ages
    covariance: Array  # of the errors of that year's states
    step_covariance: Array  # of one year's process noise in the states

    def _multipliers(
        self, covariance: Array, rng: np.random.Generator, count: int
    ) -> tuple[Array, Array]:
        multipliers = np.exp(normal_draws(covariance, rng, count))
        return multipliers[: self.ages], multipliers[self.ages :].reshape(-1, self.ages, count)

    def drawn(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Draw multipliers on the last year's N, [age, draw], and F, [fleet, age, draw]."""
        return self._multipliers(self.covariance, rng, count)

    def drawn_step(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Draw one year's process noise, as multipliers on N and on F with the axes of `drawn`."""
        return self._multipliers(self.step_covariance, rng, count)


def f_step_covariance(sds: Array, rho: float, correlation: str) -> Array:
    """Return the covariance of a year's step in the log F states.

    Any two states correlate by rho if `correlation` is "constant", by rho^|i - j| if it is "ar1",
    and not at all if it is "none".
    """
    distance = np.abs(np.subtract.outer(np.arange(len(sds)), np.arange(len(sds))))
    if correlation == "constant":
        distance = np.minimum(distance, 1)
    correlations = np.eye(len(sds)) if correlation == "none" else rho**distance
    return correlations * np.outer(sds, sds)


def by_age(state_covariance: Array, states: Array) -> Array:
    """Spread a covariance of a model's states over the ages that share them.

    `states` holds each age's position among the states, or -1 for an age that is not fished.
    """
    has_state = states >= 0
    return state_covariance[np.ix_(states, states)] * np.outer(has_state, has_state)
