"""The random future of ICES's EqSim: resampled stock-recruit curves, years and advice error."""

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

_CLIPPED_AT_SIGMAS = 3
_RESAMPLES_AT_ONCE = 2000
# A straight or level line fits equally well as any curve's limit, but only the hockey stick's
# stays bounded. So this much is added to the sigma of a smooth curve, to make it lose a tie.
_SMOOTH_HANDICAP = 1e-7


@dataclass(frozen=True)
class ResampledCurves:
    """The best stock-recruit curve of each resample, with the iterations ordered by curve."""

    curves: tuple[tuple[slice, Relationship], ...]  # each with the run of iterations that it won
    sigma: Array  # [iteration], the sd of the winner's log residuals
    rho: Array  # [iteration], their lag-1 correlation

    @classmethod
    def alone(cls, curve: Relationship, noise: Variability, iterations: int) -> "ResampledCurves":
        """Return one given curve for every iteration, with no resampling."""
        return cls(
            curves=((slice(0, iterations), curve),),
            sigma=np.full(iterations, noise.sigma),
            rho=np.full(iterations, noise.rho),
        )


def best_curve_per_resample(
    pairs: Pairs, models: dict[str, Recruitment], capped: bool, iterations: int, seed: int
) -> ResampledCurves:
    """Resample the pairs once for each iteration, and keep the curve with the lowest sigma.

    `models` maps the name of each competing curve to its options. `capped` limits predicted
    recruitment to the highest observed.
    """
    fits = _fit_resamples(pairs, models, iterations, seed)
    sigmas = np.array([fits[name]["sigma"] for name in models])
    handicaps = np.array([[0 if CURVES[name].kinked else _SMOOTH_HANDICAP] for name in models])
    winner = (sigmas + handicaps).argmin(axis=0)

    highest_ssb = float(pairs.ssb.max())
    cap = float(pairs.recruits.max()) if capped else np.inf
    curves, winning_sigmas, winning_rhos = [], [], []
    start = 0
    for number, name in enumerate(models):
        has_won = winner == number
        stop = start + int(has_won.sum())
        parameters = {key: fits[name][key][has_won] for key in CURVES[name].parameters}
        curve = Relationship(CURVES[name], parameters, highest_ssb, cap=cap)
        curves.append((slice(start, stop), curve))
        winning_sigmas.append(fits[name]["sigma"][has_won])
        winning_rhos.append(fits[name]["rho"][has_won])
        start = stop
    return ResampledCurves(
        tuple(curves), sigma=np.concatenate(winning_sigmas), rho=np.concatenate(winning_rhos)
    )


def _fit_resamples(
    pairs: Pairs, models: dict[str, Recruitment], resamples: int, seed: int
) -> dict[str, dict[str, Array]]:
    """Fit every model to the same resamples. Each gets its sigma, rho and parameters [resample]."""
    rng = generator(seed, "eqsim pairs")
    log_recruits = np.log(pairs.recruits)
    batches: dict[str, list[Array]] = {name: [] for name in models}
    for start in range(0, resamples, _RESAMPLES_AT_ONCE):
        sample = Sample.of_pairs(pairs, min(_RESAMPLES_AT_ONCE, resamples - start), rng)
        for name, options in models.items():
            solution = solve(CURVES[name], sample, options)
            residuals = log_recruits - solution.fitted
            sigma = np.sqrt(sample.mean(residuals**2))
            rho = lag_one_correlation(residuals, pairs.years)[:, None]
            parameters = [solution.parameters[key] for key in CURVES[name].parameters]
            batches[name].append(np.hstack([sigma, rho, *parameters]))

    fits = {}
    for name in models:
        headings = ("sigma", "rho", *CURVES[name].parameters)
        fits[name] = dict(zip(headings, np.vstack(batches[name]).T, strict=True))
    return fits


def eqsim_future(
    winners: ResampledCurves,
    alternatives: Schedule,
    pairs: Pairs,
    options: Eqsim,
    years: int,
    seed: int,
) -> RandomFuture:
    """Draw EqSim's future, with advice error.

    Log recruitment deviations are AR(1), clipped at 3 sigma and not bias corrected. Advice error
    multiplies F by exp(x), where x[y] = phi x[y - 1] + N(0, advice_cv^2). Each year of each
    iteration draws one of `alternatives`, whose last axis holds the pairings of biology years and
    selectivity years. The stock starts from the mean observed recruitment.
    """
    shape = years, len(winners.sigma)

    # The setting is true for each fit's own rho, false for none, or a number.
    rho = winners.rho if options.autocorrelation is True else float(options.autocorrelation)
    scores = autocorrelated(generator(seed, "recruitment"), shape, sigma=1, rho=rho)
    scores = np.clip(scores, -_CLIPPED_AT_SIGMAS, _CLIPPED_AT_SIGMAS)

    phi = options.advice_autocorrelation
    marginal_sd = options.advice_cv / math.sqrt(1 - phi**2)
    log_f_error = autocorrelated(generator(seed, "advice"), shape, sigma=marginal_sd, rho=phi)

    alternative_count = max(alternatives.m.shape[-1], alternatives.selectivity.shape[-1])
    choices = generator(seed, "years").integers(alternative_count, size=shape, dtype=np.int32)

    return RandomFuture(
        schedule=alternatives.with_only_landings().astype(REAL),
        curves=winners.curves,
        deviations=np.exp(scores * winners.sigma.astype(REAL)),
        schedule_choices=choices,
        f_error=np.exp(log_f_error),
        first_recruits=pairs.recruits.mean(),
    )


def with_ssb_error(future: RandomFuture, cv: float, seed: int) -> RandomFuture:
    """Return the future in which a rule sees SSB times exp(N(0, cv^2)), drawn anew each year."""
    if not cv:
        return future
    rng = generator(seed, "seen ssb")
    log_error = autocorrelated(rng, future.deviations.shape, sigma=cv, rho=0)
    return replace(future, ssb_error=np.exp(log_error))
