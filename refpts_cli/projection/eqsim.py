"""EqSim's world of resampled curves and years."""

import math
from dataclasses import dataclass, replace

import numpy as np

from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection.population import REAL
from refpts_cli.projection.random_future import RandomFuture, Variability, autocorrelated
from refpts_cli.recruitment.autocorrelation import lag_one_correlation
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.fit import solve
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.settings.stock_keys import Eqsim, Recruitment

_CLIPPED_AT = 3  # sigmas
_RESAMPLES_AT_ONCE = 2000


@dataclass(frozen=True)
class ResampledCurves:
    """The best curve of each resample, with iterations ordered by curve."""

    curves: tuple[tuple[slice, Relationship], ...]
    sigma: Array
    rho: Array

    @classmethod
    def alone(cls, curve: Relationship, noise: Variability, iterations: int) -> "ResampledCurves":
        return cls(((slice(0, iterations), curve),), np.full(iterations, noise.sigma), np.full(iterations, noise.rho))


def compete(pairs: Pairs, models: dict[str, Recruitment], capped: bool, iterations: int, seed: int) -> ResampledCurves:
    """`models` holds each curve's options."""
    rng, log_recruits = generator(seed, "eqsim pairs"), np.log(pairs.recruits)
    fits: dict[str, list[Array]] = {name: [] for name in models}  # [resample, (sigma, rho, parameters...)]
    for start in range(0, iterations, _RESAMPLES_AT_ONCE):
        sample = Sample.of_pairs(pairs, min(_RESAMPLES_AT_ONCE, iterations - start), rng)
        for name in models:
            solution = solve(CURVES[name], sample, models[name])
            residuals = log_recruits - solution.fitted
            columns = [np.sqrt(sample.mean(residuals**2)), lag_one_correlation(residuals, pairs.years)[:, None]]
            fits[name].append(np.hstack([*columns, *(solution.parameters[key] for key in CURVES[name].parameters)]))
    tables = [np.vstack(fits[name]) for name in models]
    # A straight or level line fits equally well as any curve's limit, but only the hockey stick's stays bounded.
    handicaps = np.array([[0 if CURVES[name].kinked else 1e-7] for name in models])
    best = (np.array([table[:, 0] for table in tables]) + handicaps).argmin(axis=0)
    won = [table[best == number] for number, table in enumerate(tables)]
    ends = np.cumsum([len(table) for table in won]).tolist()
    highest, cap = float(pairs.ssb.max()), float(pairs.recruits.max()) if capped else np.inf
    curves = tuple(
        (slice(end - len(table), end), Relationship(CURVES[name], _by_name(name, table), highest, cap))
        for name, table, end in zip(models, won, ends, strict=True)
    )
    return ResampledCurves(curves, *np.concatenate([table[:, :2] for table in won]).T)


def _by_name(model: str, table: Array) -> dict[str, Array]:
    return dict(zip(CURVES[model].parameters, np.ascontiguousarray(table.T[2:]), strict=True))


def eqsim_world(
    winners: ResampledCurves, alternatives: Schedule, pairs: Pairs, options: Eqsim, years: int, seed: int
) -> RandomFuture:
    """With advice error. `alternatives` holds the pairings of biology and selectivity years."""
    shape = years, len(winners.sigma)
    rho = winners.rho if options.autocorrelation is True else float(options.autocorrelation)
    scores = np.clip(autocorrelated(generator(seed, "recruitment"), shape, 1, rho), -_CLIPPED_AT, _CLIPPED_AT)
    phi = options.advice_autocorrelation
    advice = autocorrelated(generator(seed, "advice"), shape, options.advice_cv / math.sqrt(1 - phi**2), phi)
    drawn = generator(seed, "years").integers(
        max(alternatives.m.shape[-1], alternatives.selectivity.shape[-1]), size=shape, dtype=np.int32
    )
    deviations = np.exp(scores * winners.sigma.astype(REAL))
    return RandomFuture(
        alternatives.with_only_landings().astype(REAL),
        winners.curves,
        deviations,
        drawn,
        np.exp(advice),
        pairs.recruits.mean(),
    )


def with_ssb_error(world: RandomFuture, cv: float, seed: int) -> RandomFuture:
    if not cv:
        return world
    return replace(world, ssb_error=np.exp(autocorrelated(generator(seed, "seen ssb"), world.deviations.shape, cv, 0)))
