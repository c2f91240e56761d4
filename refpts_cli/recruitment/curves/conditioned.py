"""The conditioned curves, which follow each year's unfished SSB per recruit, spr0[y].

Their alpha and beta are those under the mean spr0. Source: Winker et al. (draft), Appendix B.
"""

from collections.abc import Callable

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.minimisation import minimise
from refpts_cli.recruitment.curves.base import Parameters, Solution
from refpts_cli.recruitment.curves.hockey_stick import HockeyStick, best_breakpoint
from refpts_cli.recruitment.curves.least_squares import sums_of_squares
from refpts_cli.recruitment.curves.two_parameter import BevertonHolt
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.recruitment.priors import VAGUE_PRIOR, logit_steepness, steepness_at
from refpts_cli.recruitment.steepness import from_steepness
from refpts_cli.settings.stock_keys import Recruitment

# The range of the conditioned hockey stick's Blim / B0.
_LOWEST_RATIO, _HIGHEST_RATIO = 0.1, 0.3
_HIGHEST_R0 = 20  # times the highest recruitment; beyond lies a plateau that traps optimisers
_LOGIT_BOUND = 15
# Where to look for the logit of Blim / B0 under its prior. The ends stand for infinity.
_RATIO_LOGITS = np.array([-20, -12, -8, -6, *np.arange(-5, 5.1, 0.5), 6, 8, 12, 20])
_GOLDEN_SHARE = (5**0.5 - 1) / 2
_GOLDEN_STEPS = 32


def _standard_ssb(pairs: Pairs) -> Array:
    """Return S mean(spr0) / spr0[y], the SSB of the same spawners under the mean biology."""
    assert pairs.spr0 is not None
    return pairs.ssb * pairs.mean_spr0 / pairs.spr0


def _r0_range(pairs: Pairs) -> Array:
    return np.array([pairs.recruits.min(), _HIGHEST_R0 * pairs.recruits.max()])


class ConditionedBevertonHolt(BevertonHolt):
    """Beverton and Holt's curve in R0 and steepness h, with a normal prior on the logit of h.

    The working parameters are log(R0 / the typical recruitment) and logit((h - 0.2) / 0.8).
    """

    name = "conditioned-beverton-holt"
    equation = (
        "R = 4 h R0 S / (R0 spr0[y] (1 - h) + S (5h - 1)); "
        "under the mean spr0, R = alpha S / (1 + beta S)"
    )
    keys = ("steepness_prior",)
    needs_biology = True

    def predict(self, parameters: Parameters, pairs: Pairs) -> Array:
        return np.log(self.recruits(parameters, _standard_ssb(pairs)))

    def at_working(self, working: Array, pairs: Pairs, options: Recruitment) -> Solution:
        r0 = np.exp(working[..., :1]) * pairs.recruit_scale
        steepness = steepness_at(working[..., 1:])
        parameters = from_steepness("beverton-holt", r0, steepness, pairs.mean_spr0)
        return Solution(
            parameters, self.predict(parameters, pairs), parameter_count=2, working=working
        )

    def prior_precision(self, options: Recruitment) -> Array:
        """Return the priors' 1 / variance: 0 for log R0, which has none, then logit steepness's."""
        prior = options.steepness_prior or VAGUE_PRIOR
        return np.diag([0, prior.logit_sd**-2])

    def boundary(self, parameters: Parameters, pairs: Pairs) -> str:
        r0 = self.equilibrium(parameters, np.array(pairs.mean_spr0)) / pairs.mean_spr0
        if np.isclose(r0, _r0_range(pairs), rtol=1e-6, atol=0).any():
            return "r0"
        return super().boundary(parameters, pairs)

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        """Minimise (n / 2) log(RSS) + z^2 / 2, from the best point of a grid.

        z is the distance of logit steepness from the prior's centre, in the prior's sds. For data
        simulated from the fit `like`, that centre is drawn around the fit's own steepness.
        """
        pairs = sample.pairs
        prior = options.steepness_prior or VAGUE_PRIOR
        centre = logit_steepness(prior.mean)
        if sample.is_around_fit and like is not None and like.working is not None:
            centre = like.working[0, 1]
        centres = np.broadcast_to(centre + prior.logit_sd * sample.prior_scores, (len(sample), 1))

        def minus_log_posterior(squares: Array, replicates: Array | slice, working: Array) -> Array:
            prior_scores = (working[..., 1] - centres[replicates]) / prior.logit_sd
            return sample.size[replicates] / 2 * np.log(squares + 1e-12) + prior_scores**2 / 2

        def objective(working: Array, replicates: Array) -> Array:
            fitted = self.at_working(working, pairs, options).fitted
            residuals = sample.log_recruits[replicates, None] - fitted
            squares = (residuals**2 @ sample.counts[replicates, :, None])[..., 0]
            return minus_log_posterior(squares, replicates, working)

        lowest_level, highest_level = np.log(_r0_range(pairs) / pairs.recruit_scale)
        levels = np.linspace(lowest_level, highest_level, 24)
        logits_near_prior = np.clip(centre + prior.logit_sd * np.arange(-3, 3.1), -12, 12)
        logits = np.union1d(np.linspace(-4, 5, 10), logits_near_prior)
        grid = np.column_stack([np.repeat(levels, len(logits)), np.tile(logits, len(levels))])
        grid_curves = self.at_working(grid, pairs, options).fitted
        grid_squares = np.maximum(sums_of_squares(sample, grid_curves, free_level=False), 0)
        start = grid[minus_log_posterior(grid_squares, slice(None), grid).argmin(axis=1)]

        lower = np.array([lowest_level, -_LOGIT_BOUND])
        upper = np.array([highest_level, _LOGIT_BOUND])
        working, _ = minimise(objective, start, lower, upper)
        return self.at_working(working, pairs, options)


class ConditionedHockeyStick(HockeyStick):
    """A hockey stick whose breakpoint, Blim, is a ratio p of B0 between 0.1 and 0.3.

    Its slope is alpha = 1 / (p spr0), so the limits on p are limits on the slope. With
    `breakpoint_logit_sd`, p = 0.1 / (1/3 + (2/3) logistic(x)), and x has a normal prior around 0.
    """

    name = "conditioned-hockey-stick"
    equation = (
        "R = min(R0, S / (p spr0[y])), 0.1 <= p <= 0.3; under the mean spr0, R = alpha min(S, beta)"
    )
    keys = ("breakpoint_logit_sd",)
    needs_biology = True

    def predict(self, parameters: Parameters, pairs: Pairs) -> Array:
        return np.log(self.recruits(parameters, _standard_ssb(pairs)))

    def boundary(self, parameters: Parameters, pairs: Pairs) -> str:
        """Name the boundary that the breakpoint lies on, or return "" if it lies on none."""
        ssb = _standard_ssb(pairs)
        if np.all(parameters["beta"] < ssb.min() * (1 - 1e-9)):
            return "plateau"
        if np.all(parameters["beta"] >= ssb.max() * (1 - 1e-9)):
            return "highest-ssb"
        if np.isclose(_blim_over_b0(parameters, pairs), (_LOWEST_RATIO, _HIGHEST_RATIO)).any():
            return "ratio"
        return ""

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        """Fit by least squares on log R, with the prior on Blim / B0 if the options have one."""
        pairs = sample.pairs
        if options.breakpoint_logit_sd is None:
            parameters = self._without_prior(sample)
        else:
            parameters = self._with_prior(sample, options.breakpoint_logit_sd, like)
        extras = {"blim_b0": _blim_over_b0(parameters, pairs)}
        return Solution(
            parameters, self.predict(parameters, pairs), parameter_count=2, extras=extras
        )

    def _with_prior(
        self, sample: Sample, logit_sd: float, like: Solution | None
    ) -> dict[str, Array]:
        """Minimise (n / 2) log(mean squared residual) + x^2 / (2 logit_sd^2) over the logit x.

        For data simulated from the fit `like`, the prior's centre is drawn around that fit's x.
        """
        centres = logit_sd * sample.prior_scores
        if sample.is_around_fit and like is not None:
            centres = centres + _logit_of(like.extras["blim_b0"])

        def minus_log_posterior(logits: Array) -> Array:
            _, loss = self._at_ratio(sample, _ratio_at(logits))
            prior_scores = (logits - centres) / logit_sd
            return sample.size / 2 * np.log(loss + 1e-12) + prior_scores**2 / 2

        logits = _lowest_point(minus_log_posterior, _RATIO_LOGITS, len(sample))
        parameters, _ = self._at_ratio(sample, _ratio_at(logits))
        return parameters

    def _at_ratio(self, sample: Sample, ratio: Array) -> tuple[dict[str, Array], Array]:
        """Return the exact fit at each Blim / B0 [replicate, 1], and its mean squared residual."""
        pairs = sample.pairs
        ssb = _standard_ssb(pairs)
        alpha = 1 / (ratio * pairs.mean_spr0)
        log_slope = np.log(alpha[:, 0])
        _, within_data = best_breakpoint(sample, ssb, log_slope_range=(log_slope, log_slope))
        below_data = np.minimum(
            np.exp(sample.mean(sample.log_recruits)) / alpha, sample.lowest(ssb)
        )
        loss_within = self._loss(sample, {"alpha": alpha, "beta": within_data})
        loss_below = self._loss(sample, {"alpha": alpha, "beta": below_data})
        beta = np.where(loss_below <= loss_within, below_data, within_data)
        return {"alpha": alpha, "beta": beta}, np.minimum(loss_below, loss_within)

    def _loss(self, sample: Sample, parameters: Parameters) -> Array:
        return sample.mean((sample.log_recruits - self.predict(parameters, sample.pairs)) ** 2)

    def _without_prior(self, sample: Sample) -> dict[str, Array]:
        """Take the better of two exact fits: a breakpoint within the data, or one below them."""
        pairs = sample.pairs
        ssb = _standard_ssb(pairs)
        steepest, gentlest = -np.log(np.array([_LOWEST_RATIO, _HIGHEST_RATIO]) * pairs.mean_spr0)
        log_slope, breakpoint = best_breakpoint(sample, ssb, log_slope_range=(gentlest, steepest))
        within_data = {"alpha": np.exp(log_slope), "beta": breakpoint}
        loss_within = self._loss(sample, within_data)

        # With every pair on the plateau, any ratio that keeps them there fits equally well, so
        # the middle of those ratios is taken.
        log_r0 = sample.mean(sample.log_recruits)
        b0 = np.exp(log_r0) * pairs.mean_spr0
        highest_ratio = np.minimum(sample.lowest(ssb) / b0, _HIGHEST_RATIO)
        ratio = (_LOWEST_RATIO + highest_ratio) / 2
        below_data = {"alpha": 1 / (ratio * pairs.mean_spr0), "beta": ratio * b0}
        loss_below = sample.mean((sample.log_recruits - log_r0) ** 2)

        is_below = (highest_ratio >= _LOWEST_RATIO) & (loss_below <= loss_within + 1e-12)
        return {
            name: np.where(is_below, below_data[name], within_data[name])
            for name in self.parameters
        }


def _ratio_at(logit: Array) -> Array:
    """Return Blim / B0, whose inverse moves between its limits as the logistic of `logit` does."""
    share = 1 / (1 + np.exp(-logit))
    return 1 / ((1 - share) / _HIGHEST_RATIO + share / _LOWEST_RATIO)


def _logit_of(ratio: Array) -> Array:
    share = (1 / ratio - 1 / _HIGHEST_RATIO) / (1 / _LOWEST_RATIO - 1 / _HIGHEST_RATIO)
    return np.log(share / (1 - share))


def _lowest_point(objective: Callable[[Array], Array], grid: Array, replicates: int) -> Array:
    """Minimise a function of one value [replicate, 1], by golden section around a grid's best.

    Newton's method would stall at the corners that a hockey stick's likelihood has.
    """
    on_grid = np.hstack([objective(np.full((replicates, 1), point)) for point in grid])
    best = on_grid.argmin(axis=1, keepdims=True)
    # `far` and `near` are the ends of the bracket, and `point` is the best so far, nearer `near`.
    near = grid[np.maximum(best - 1, 0)]
    far = grid[np.minimum(best + 1, len(grid) - 1)]
    point = far + _GOLDEN_SHARE * (near - far)
    value = objective(point)
    for _ in range(_GOLDEN_STEPS):
        trial = near + _GOLDEN_SHARE * (far - near)
        trial_value = objective(trial)
        is_better = trial_value < value
        near, far = np.where(is_better, point, trial), np.where(is_better, far, near)
        point = np.where(is_better, trial, point)
        value = np.minimum(trial_value, value)
    return np.where(value < on_grid.min(axis=1, keepdims=True), point, grid[best])


def _blim_over_b0(parameters: Parameters, pairs: Pairs) -> Array:
    return 1 / (parameters["alpha"] * pairs.mean_spr0)
