"""Sums of squared log residuals, and their derivatives, for many replicates of a sample at once.

A curve's *level* is a constant added to its log recruitment. The best level is the mean residual,
so a search need only move the curve's shape.
"""

from typing import NamedTuple

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.pairs import Sample

_LEAST_VARIANCE = 1e-20  # keeps a resample whose SSB values are all alike from dividing by zero


class Slopes(NamedTuple):
    """A curve's log recruitment, but for its level, with derivatives in its two shape parameters.

    The parameters are the working ones, log density and log gamma. Each array is [replicate, pair].
    """

    value: Array
    by_density: Array
    by_gamma: Array
    by_density_twice: Array
    by_both: Array
    by_gamma_twice: Array


def sums_of_squares(sample: Sample, log_curves: Array, *, free_level: bool) -> Array:
    """Return the sum of squares [replicate, curve] of every replicate around every curve.

    `log_curves` is [curve, pair]. With `free_level`, each curve is first shifted to its best level.
    The square is expanded into matrix products, on centred values so that little cancels. A curve
    that is not finite gets a sum that cannot win.
    """
    centre = np.log(sample.pairs.recruit_scale)
    observed = sample.log_recruits - centre
    if free_level:
        curves = log_curves - log_curves.mean(axis=1, keepdims=True)
    else:
        curves = log_curves - centre
    if free_level and sample.is_around_fit:
        return _unweighted_sums_of_squares(observed - observed.mean(axis=1, keepdims=True), curves)

    weighted = sample.counts * observed
    squares = (
        (weighted * observed).sum(axis=1, keepdims=True)
        - 2 * weighted @ curves.T
        + sample.counts @ (curves**2).T
    )
    if free_level:
        residual_sums = weighted.sum(axis=1, keepdims=True) - sample.counts @ curves.T
        squares -= residual_sums**2 / sample.size
    return np.where(np.isnan(squares), np.inf, squares)


def _unweighted_sums_of_squares(observed: Array, curves: Array) -> Array:
    """Return -2 y.c + c.c + y.y for each replicate y and curve c, in one matrix product."""
    curve_squares = np.nan_to_num((curves**2).sum(axis=1), nan=np.inf)
    by_curve = np.vstack(
        [
            np.where(curve_squares < np.inf, -2 * curves.T, 0),
            np.minimum(curve_squares, 1e300),
            np.ones(len(curves)),
        ]
    )
    by_replicate = np.column_stack([observed, np.ones(len(observed)), (observed**2).sum(axis=1)])
    return by_replicate @ by_curve


def bounded_regression(
    sample: Sample, predictors: tuple[Array, Array], *, lower: Array, upper: Array
) -> Array:
    """Regress log recruitment on two predictors [pair] and a level, with bounds on the slopes.

    Returns the slopes [replicate, 2]. The sum of squares is convex. So at its least, either the
    first slope is at one of its bounds, or the second is as near as it can be to its unbounded
    value. Each of those three cases leaves a simple regression for the other slope.
    """
    first, second = (values - sample.mean(values) for values in predictors)
    first_variance = np.maximum(sample.mean(first**2), _LEAST_VARIANCE)
    second_variance = np.maximum(sample.mean(second**2), _LEAST_VARIANCE)
    covariance = sample.mean(first * second)
    first_with_recruits = sample.mean(first * sample.log_recruits)
    second_with_recruits = sample.mean(second * sample.log_recruits)

    determinant = np.maximum(first_variance * second_variance - covariance**2, _LEAST_VARIANCE)
    unbounded = first_variance * second_with_recruits - covariance * first_with_recruits
    nearest_second = np.clip(unbounded / determinant, lower[1], upper[1])
    best_first = (first_with_recruits - covariance * nearest_second) / first_variance
    # The candidate slopes are [replicate, case].
    first_slope = np.hstack(
        np.broadcast_arrays(np.clip(best_first, lower[0], upper[0]), lower[0], upper[0])
    )
    best_second = (second_with_recruits - covariance * first_slope) / second_variance
    second_slope = np.clip(best_second, lower[1], upper[1])
    # This is the mean square, less the variance of log recruitment, which every case shares.
    loss = (
        first_slope * (first_slope * first_variance - 2 * first_with_recruits)
        + second_slope * (second_slope * second_variance - 2 * second_with_recruits)
        + 2 * first_slope * second_slope * covariance
    )
    best = np.arange(len(sample)), loss.argmin(axis=1)
    return np.column_stack([first_slope[best], second_slope[best]])


def squares_at_best_level(sample: Sample, replicates: Array, log_curves: Array) -> Array:
    """Return the sum of squares [row, point] of some replicates, each around its own curves.

    `replicates` [row] holds their positions in the sample, and `log_curves` is [row, point, pair].
    """
    residuals = sample.log_recruits.take(replicates, axis=0)[:, None] - log_curves
    residuals -= residuals[..., :1].copy()  # so that the squares below do not cancel
    weighted = residuals if sample.is_around_fit else residuals * sample.counts[replicates, None]
    squares = np.einsum("rpk,rpk->rp", weighted, residuals)
    return squares - np.einsum("rpk->rp", weighted) ** 2 / sample.size[replicates]


def derivatives_at_best_level(
    sample: Sample, replicates: Array, slopes: Slopes
) -> tuple[Array, Array]:
    """Return the gradient [2, row] and Hessian [2, 2, row] of `squares_at_best_level`.

    With the centred residuals r, and the curve's derivatives g (centred) and G, the gradient is
    -2 sum(r g) and the Hessian is 2 sum(g g' - r G). Each pair counts as often as it was drawn.
    """
    counts = None if sample.is_around_fit else sample.counts[replicates]
    size = sample.size[replicates]

    def weighted(values: Array) -> Array:
        return values if counts is None else values * counts

    def centred(values: Array) -> Array:
        return values - np.einsum("rk->r", weighted(values))[:, None] / size

    def dot(left: Array, right: Array) -> Array:
        return np.einsum("rk,rk->r", left, right)

    residuals = weighted(centred(sample.log_recruits.take(replicates, axis=0) - slopes.value))
    by_density = centred(slopes.by_density)
    by_gamma = centred(slopes.by_gamma)
    weighted_by_gamma = weighted(by_gamma)
    gradient = -2 * np.array([dot(residuals, by_density), dot(residuals, by_gamma)])

    in_density = dot(by_density, weighted(by_density)) - dot(residuals, slopes.by_density_twice)
    in_both = dot(by_density, weighted_by_gamma) - dot(residuals, slopes.by_both)
    in_gamma = dot(by_gamma, weighted_by_gamma) - dot(residuals, slopes.by_gamma_twice)
    hessian = 2 * np.array([[in_density, in_both], [in_both, in_gamma]])
    return gradient, hessian
