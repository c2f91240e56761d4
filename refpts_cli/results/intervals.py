"""Standard errors and 95% intervals.

Uncertainty travels as an ensemble of alternative inputs, each pushed through the same code as the
estimate. A bootstrap's members are its replicates. The delta method's members are small steps, up
and down, along the axes of a covariance matrix, so that any smooth result gets its standard error
from the differences between them. Further sources of uncertainty are independent of those, and
their standard errors on the log scale add in quadrature.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95, binomial_limits, t95
from refpts_cli.numerics.statistics import quantiles
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.sentences import sentences

# The two sources of uncertainty that an Ensemble can carry.
FIT = "fit"
ASSESSMENT = "assessment"

_STEP = 1e-4  # of the delta method, in standard deviations
_SOLVER_NOISE = 1e-5  # a relative spread this small comes from the solvers alone
_TABLE_NOISE = 3e-3  # a bootstrap's look-up tables place a peak of yield only this precisely in F
_WIDEST_LOG_SE = 10
_LARGEST_FIELLER_ERROR = 0.8
_SMALLEST_LIMIT = 1e-6  # as a share of the estimate, so that a limit of 0 has a log
_LIMIT_LEVELS = [0.025, 0.975]
_SCORES = np.linspace(-4, 4, 801)  # standard normal, at which a mixture's parts are evaluated
_DENSITIES = np.exp(-(_SCORES**2) / 2)


def axis_steps(covariance: Array) -> Array:
    """Return the delta method's offsets from the estimate, as [member, variable].

    The first half are a small multiple of the rows of a matrix L with L'L = covariance, and the
    second half are their negatives. L comes from the eigenvectors of the correlation matrix, so
    that the variables' units do not matter.
    """
    sd = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    variances, axes = np.linalg.eigh(covariance / np.outer(sd, sd))
    root = (axes * np.sqrt(np.maximum(variances, 0))).T * sd
    return _STEP * np.vstack([root, -root])


def independent_axis_steps(first: Array, second: Array) -> Array:
    """Return `axis_steps` for two independent sets of variables, given their covariances.

    The first set's variables and axes come before the second's, so each set's share of a result's
    variance can be told from the `loadings`.
    """
    count = len(first)
    upward = np.zeros((count + len(second), count + len(second)))
    upward[:count, :count] = axis_steps(first)[:count]
    upward[count:, count:] = axis_steps(second)[: len(second)]
    return np.vstack([upward, -upward])


def loadings(members: Array) -> Array:
    """Return a result's change per standard deviation along each axis, by central differences.

    `members` holds the result at each of the offsets of `axis_steps`, along its first axis. The
    sum of the squared loadings is the delta method's variance.
    """
    half = len(members) // 2
    return (members[:half] - members[half:]) / (2 * _STEP)


def normal(value: float, se: float, note: str = "", reach: float = Z95) -> Estimate:
    """Return an estimate with the 95% interval value ± reach * se."""
    return Estimate(value, se=se, lower=value - reach * se, upper=value + reach * se, note=note)


def lognormal(value: float, log_se: float, note: str = "", reach: float = Z95) -> Estimate:
    """Return an estimate with the 95% interval value * exp(± reach * log_se).

    Its standard error is value * log_se. It has no interval if `log_se` is unknown or huge.
    """
    if not math.isfinite(log_se):
        return Estimate(value, note=note)
    if reach * log_se > Z95 * _WIDEST_LOG_SE:
        return Estimate(value, note=note).with_note(
            "There is no interval, because the data do not bound this value."
        )
    return Estimate(
        value,
        se=value * log_se,
        lower=value * math.exp(-reach * log_se),
        upper=value * math.exp(reach * log_se),
        note=note,
    )


def binomial(share: float, trials: int, note: str = "") -> Estimate:
    """Return a share p of n trials, with se = sqrt(p (1 - p) / n) and Clopper-Pearson limits."""
    lower, upper = binomial_limits(np.array([share]), np.array([trials]))
    se = math.sqrt(share * (1 - share) / trials)
    return Estimate(share, se=se, lower=lower.item(), upper=upper.item(), note=note)


class Contribution(NamedTuple):
    """What one further source of uncertainty adds to a result's error."""

    source: str
    description: str
    log_se: float  # the standard error of the log result; NaN if it could not be worked out
    obstacle: str = ""  # why not


def widened(
    estimate: Estimate, further: Sequence[Contribution], *, is_otherwise_known: bool = False
) -> Estimate:
    """Add further sources to a positive estimate's error, in quadrature on the log scale.

    Each limit moves to value * exp(± sqrt(log(limit / value)^2 + (1.96 s)^2)), where s is the
    further sources' joint log-se. An estimate without an interval gets one only if it
    `is_otherwise_known`, and its note, which must then be only the reason for having no interval,
    is replaced. Where the data do not bound a value, the further sources alone would mislead.
    """
    value = estimate.value
    if not further or math.isnan(value) or value <= 0:
        return estimate
    by_source = {part.source: part.log_se for part in further}
    estimate = replace(estimate, log_se_by_source={**estimate.log_se_by_source, **by_source})
    has_interval = math.isfinite(estimate.se)
    if not has_interval and not is_otherwise_known:
        return estimate

    counted = [part for part in further if part.log_se > _SOLVER_NOISE]
    log_se = math.hypot(*(part.log_se for part in counted))
    names = _in_words([part.description for part in counted])
    remarks = [estimate.note]
    if counted and has_interval:
        estimate = _with_further_error(estimate, log_se)
        remarks.append(f"The interval includes {names}.")
    elif counted:
        alone = lognormal(value, log_se, f"The interval reflects only {names}.")
        estimate = replace(estimate, se=alone.se, lower=alone.lower, upper=alone.upper)
        remarks = [alone.note]
    for part in further:
        if math.isnan(part.log_se):
            remarks += [f"The interval leaves out {part.description}.", part.obstacle]
    return replace(estimate, note=sentences(*remarks))


def _in_words(names: list[str]) -> str:
    if len(names) <= 1:
        return "".join(names)
    return f"{', '.join(names[:-1])}, and {names[-1]}"


def _with_further_error(estimate: Estimate, log_se: float) -> Estimate:
    value = estimate.value
    reach = Z95 * min(log_se, _WIDEST_LOG_SE)
    lower = estimate.lower
    if lower > 0:
        lower = value * math.exp(-math.hypot(math.log(lower / value), reach))
    upper = value * math.exp(math.hypot(math.log(max(estimate.upper / value, 1)), reach))
    return replace(estimate, se=math.hypot(estimate.se, value * log_se), lower=lower, upper=upper)


def at_least_monte_carlo_error(estimate: Estimate) -> Estimate:
    """Widen an interval, if there is one, to the estimate's Monte Carlo error on each side."""
    error = estimate.monte_carlo_se
    if math.isnan(estimate.se) or math.isnan(error):
        return estimate
    floor = normal(estimate.value, error)
    if estimate.se < error:
        estimate = estimate.with_note("The interval was widened to the Monte Carlo error.")
    return replace(
        estimate,
        se=max(estimate.se, error),
        lower=min(estimate.lower, max(floor.lower, 0)),
        upper=max(estimate.upper, floor.upper),
    )


@dataclass(frozen=True)
class Ensemble:
    """The method by which a result's values over an ensemble's members give its interval."""

    kind: Literal["delta", "bootstrap", "none"]
    note: str  # the method, or why there is none
    degrees_of_freedom: float = math.inf  # of Student's t, for the delta method
    source: str = FIT  # of the uncertainty that the members carry
    fit_axes: int = 0  # in an assessment's ensemble, the first axes that a later fit has added

    def summarise(
        self,
        value: float,
        members: Array | None,
        *,
        log: bool = True,
        divisor: Array | None = None,
        further: Sequence[Contribution] = (),
    ) -> Estimate:
        """Return a value with the standard error and 95% interval that its members imply.

        Under the delta method, `log` makes a positive value's interval symmetric in logs. If the
        value is a ratio, `divisor` holds its denominator by member, and the upper limit is at least
        Fieller's. The `further` sources of uncertainty widen the interval.
        """
        if self.kind == "none" or members is None:
            estimate = Estimate(value, note=self.note, log_se_by_source={self.source: math.nan})
            return widened(estimate, further, is_otherwise_known=True)
        members = members.ravel()
        relative_noise = _STEP * _SOLVER_NOISE if self.kind == "delta" else _SOLVER_NOISE
        is_constant = bool(members.max() - members.min() <= relative_noise * abs(value))
        if is_constant:
            members = np.full(len(members), value)
        if self.kind == "bootstrap":
            estimate = self._percentile_interval(value, members)
        else:
            estimate = self._delta_interval(value, members, log=log)
            if divisor is not None and value > 0 and estimate.se > 0:
                factor = _fieller_factor(members, divisor, t95(self.degrees_of_freedom))
                estimate = replace(estimate, upper=max(estimate.upper, value * factor))
        if not is_constant and value > 0:
            estimate = replace(estimate, log_se_by_source=self._log_errors(estimate, members))
        return widened(estimate, further, is_otherwise_known=is_constant)

    def _log_errors(self, estimate: Estimate, members: Array) -> dict[str, float]:
        """Return the standard error of a positive estimate's log, by source."""
        if math.isnan(estimate.se):
            return {self.source: math.nan}
        if self.kind == "bootstrap":
            return {self.source: log_standard_deviation(members)}
        if not self.fit_axes:
            return {self.source: estimate.se / estimate.value}
        by_axis = loadings(members) / estimate.value
        return {
            FIT: float(np.linalg.norm(by_axis[: self.fit_axes])),
            self.source: float(np.linalg.norm(by_axis[self.fit_axes :])),
        }

    def _delta_interval(self, value: float, members: Array, *, log: bool) -> Estimate:
        """Return the delta method's interval, from a result's values at the ensemble's steps."""
        se = float(np.linalg.norm(loadings(members))) if len(members) > 1 else 0.0
        if not math.isfinite(se):
            return Estimate(
                value,
                note="There is no interval, because the value is not smooth near the estimate.",
            )
        if se == 0:
            return Estimate(
                value,
                note="There is no interval, because the value depends on no estimated parameter.",
            )
        if log and value > 0:
            return lognormal(
                value, log_se=se / value, note=self.note, reach=t95(self.degrees_of_freedom)
            )
        return normal(value, se=se, note=self.note, reach=t95(self.degrees_of_freedom))

    def _percentile_interval(self, value: float, members: Array) -> Estimate:
        """Summarise the replicates that have an answer, if more than half of them do."""
        answers = members[np.isfinite(members)]
        failures = len(members) - len(answers)
        failed = f"{failures} of the {len(members)} bootstrap samples gave no value."
        if len(answers) <= len(members) / 2:
            return Estimate(value, note=f"There is no interval, because {failed}")
        note = self.note
        if failures:
            note = sentences(note, failed)
        lower, upper = quantiles(answers, _LIMIT_LEVELS).tolist()
        noise = _TABLE_NOISE * abs(value)
        if max(lower - value, value - upper) > noise:
            note += " The estimate lies outside its bootstrap interval, so trust neither."
        else:
            lower = min(lower, value)
            upper = max(upper, value)
            if 0 < upper - lower < 2 * noise:
                note += (
                    " The value hardly varies among the samples, so they understate its "
                    "uncertainty."
                )
        se = _standard_deviation(answers)
        return Estimate(value, se=se, lower=lower, upper=upper, note=note)


def _fieller_factor(ratios: Array, denominators: Array, reach: float) -> float:
    """Return a ratio's upper limit over its value, from the delta method's members.

    With a and b the `loadings` of the logs of the numerator and the denominator, it is the larger x
    that solves (1 - x)^2 = t^2 |a - x b|^2, where t is `reach`. That x grows without bound as t |b|
    nears 1, so b is shortened to keep t |b| at most 0.8.

    Source: Fieller (1954), doi:10.1111/j.2517-6161.1954.tb00159.x.
    """
    b = reach * loadings(np.log(np.ravel(denominators)))
    b = b * _LARGEST_FIELLER_ERROR / max(float(np.linalg.norm(b)), _LARGEST_FIELLER_ERROR)
    a = reach * loadings(np.log(ratios)) + b
    quadratic = 1 - b @ b
    half_linear = 1 - a @ b
    discriminant = max(float(half_linear**2 - quadratic * (1 - a @ a)), 0)
    return float((half_linear + math.sqrt(discriminant)) / quadratic)


def log_standard_deviation(replicates: Array) -> float:
    """Return the standard deviation of the positive replicates' logs; NaN if there is none."""
    logs = np.log(replicates[(replicates > 0) & (replicates < np.inf)])
    return math.sqrt(_sum_of_squares(logs) / logs.size) if logs.size else math.nan


def _sum_of_squares(values: Array) -> float:
    """Return the sum of the squared departures from the mean."""
    departures = values - values.sum() / values.size
    return float(departures @ departures)


def _standard_deviation(values: Array) -> float:
    """Return the sample standard deviation, even if a free parameter's squares overflow."""
    scale = np.abs(values).max()
    if scale == 0:
        return 0.0
    return float(scale * math.sqrt(_sum_of_squares(values / scale) / max(len(values) - 1, 1)))


def scaled(estimate: Estimate, factor: float) -> Estimate:
    """Multiply an estimate, its errors and its limits by a positive factor, and drop its label."""
    return replace(
        estimate,
        value=estimate.value * factor,
        se=estimate.se * factor,
        lower=estimate.lower * factor,
        upper=estimate.upper * factor,
        monte_carlo_se=estimate.monte_carlo_se * factor,
        label="",
    )


def at_scores(estimate: Estimate, scores: Array) -> Array:
    """Return an estimate's quantiles at standard normal scores z: value * exp(z * log_se).

    The estimate is taken as lognormal on each side of its value, with the log_se that gives that
    side's 95% limit, or else with se / value. A value that is not positive does not vary.
    """
    value = estimate.value
    if math.isnan(value) or value <= 0:
        return np.full(scores.shape, value)
    if estimate.upper >= estimate.lower >= 0:  # false if either limit is NaN
        smallest = value * _SMALLEST_LIMIT
        log_se_below = max(math.log(value / max(estimate.lower, smallest)), 0) / Z95
        log_se_above = max(math.log(max(estimate.upper, smallest) / value), 0) / Z95
    elif estimate.se > 0:
        log_se_below = log_se_above = estimate.se / value
    else:
        log_se_below = log_se_above = 0.0
    return value * np.exp(scores * np.where(scores < 0, log_se_below, log_se_above))


def mixture(estimates: list[Estimate], weights: Array) -> Estimate:
    """Average positive estimates: exp(sum of w * log(value)), with weights w scaled to sum to 1.

    The standard error and the 95% interval are those of the weighted mixture of the estimates'
    distributions (see `at_scores`), on a grid of normal scores.
    """
    weights = weights / weights.sum()
    values = np.concatenate([at_scores(estimate, _SCORES) for estimate in estimates])
    probabilities = np.outer(weights, _DENSITIES).ravel()
    probabilities /= probabilities.sum()
    order = np.argsort(values, kind="stable")
    lower, upper = np.interp(_LIMIT_LEVELS, np.cumsum(probabilities[order]), values[order])
    geometric_mean = math.exp(weights @ np.log([estimate.value for estimate in estimates]))
    mean = probabilities @ values
    return Estimate(
        geometric_mean,
        se=math.sqrt(probabilities @ (values - mean) ** 2),
        lower=min(float(lower), geometric_mean),
        upper=max(float(upper), geometric_mean),
    )
