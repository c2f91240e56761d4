"""Winker et al.'s curves (Appendix B), which follow each year's unfished SSB per recruit."""

from itertools import product

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import minimise
from refpts_cli.recruitment.curves.base import Parameters, Solution, sums_of_squares
from refpts_cli.recruitment.curves.hockey_stick import HockeyStick, best_break
from refpts_cli.recruitment.curves.two_parameter import BevertonHolt
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.recruitment.priors import VAGUE_PRIOR, logit_steepness, steepness_at
from refpts_cli.recruitment.steepness import from_steepness
from refpts_cli.settings.stock_keys import Recruitment

_RATIOS = (0.1, 0.3)  # of Blim to B0


def _standard_ssb(pairs: Pairs) -> Array:
    """The SSB that the same spawners would have under the mean biology."""
    assert pairs.spr0 is not None
    return pairs.ssb * pairs.mean_spr0 / pairs.spr0


def _r0_range(pairs: Pairs) -> Array:
    return np.array([pairs.recruits.min(), 20 * pairs.recruits.max()])


class ConditionedBevertonHolt(BevertonHolt):
    name = "conditioned-beverton-holt"
    equation = "R = 4 h R0 S / (R0 spr0[y] (1 - h) + S (5h - 1)); under the mean spr0, R = alpha S / (1 + beta S)"
    keys = ("steepness_prior",)
    needs_biology = True

    def predict(self, p: Parameters, pairs: Pairs) -> Array:
        return np.log(self.recruits(p, _standard_ssb(pairs)))

    def at_working(self, working: Array, pairs: Pairs, options: Recruitment) -> Solution:
        """The working parameters are log R0, relative to the typical recruitment, and logit steepness."""
        r0, steepness = np.exp(working[..., :1]) * pairs.recruit_scale, steepness_at(working[..., 1:])
        p = from_steepness("beverton-holt", r0, steepness, pairs.mean_spr0)
        return Solution(p, self.predict(p, pairs), 2, working)

    def prior_precision(self, options: Recruitment) -> Array:
        return np.diag([0, (options.steepness_prior or VAGUE_PRIOR).logit_sd ** -2])

    def boundary(self, p: Parameters, pairs: Pairs) -> str:
        r0 = self.equilibrium(p, np.array(pairs.mean_spr0)) / pairs.mean_spr0
        return "r0" if np.isclose(r0, _r0_range(pairs), rtol=1e-6, atol=0).any() else super().boundary(p, pairs)

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        pairs, prior = sample.pairs, options.steepness_prior or VAGUE_PRIOR
        centre = logit_steepness(prior.mean)

        if sample.is_around_fit and like is not None and like.working is not None:
            centre = like.working[0, 1]
        centres = np.broadcast_to(centre + prior.logit_sd * sample.prior_scores, (len(sample), 1))

        def posterior(squares: Array, rows: Array | slice, working: Array) -> Array:
            scores = (working[..., 1] - centres[rows]) / prior.logit_sd
            return sample.size[rows] / 2 * np.log(squares + 1e-12) + scores**2 / 2

        def objective(working: Array, rows: Array) -> Array:
            residuals = sample.log_recruits[rows, None] - self.at_working(working, pairs, options).fitted
            return posterior((residuals**2 @ sample.counts[rows, :, None])[..., 0], rows, working)

        levels = np.log(_r0_range(pairs) / pairs.recruit_scale)
        logits = np.union1d(np.linspace(-4, 5, 10), np.clip(centre + prior.logit_sd * np.arange(-3, 3.1), -12, 12))
        points = np.array(list(product(np.linspace(levels[0], levels[1], 24), logits)))
        squares = sums_of_squares(sample, self.at_working(points, pairs, options).fitted, free_level=False)
        start = points[posterior(np.maximum(squares, 0), slice(None), points).argmin(axis=1)]
        working, _ = minimise(objective, start, np.array([levels[0], -15]), np.array([levels[1], 15]))
        return self.at_working(working, pairs, options)


class ConditionedHockeyStick(HockeyStick):
    name = "conditioned-hockey-stick"
    equation = "R = min(R0, S / (p spr0[y])), 0.1 <= p <= 0.3; under the mean spr0, R = alpha min(S, beta)"
    keys = ()
    needs_biology = True

    def predict(self, p: Parameters, pairs: Pairs) -> Array:
        return np.log(self.recruits(p, _standard_ssb(pairs)))

    def boundary(self, p: Parameters, pairs: Pairs) -> str:
        ssb = _standard_ssb(pairs)
        if np.all(p["beta"] < ssb.min() * (1 - 1e-9)):
            return "plateau"
        if np.all(p["beta"] >= ssb.max() * (1 - 1e-9)):
            return "highest-ssb"
        return "ratio" if np.isclose(1 / (p["alpha"] * pairs.mean_spr0), _RATIOS).any() else ""

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        pairs, ssb = sample.pairs, _standard_ssb(sample.pairs)
        steepest, gentlest = -np.log(np.array(_RATIOS) * pairs.mean_spr0)
        log_slope, beta = best_break(sample, ssb, (gentlest, steepest))
        sloping = {"alpha": np.exp(log_slope), "beta": beta}

        # With every point on the plateau, any ratio that keeps them there fits equally well.
        log_r0 = sample.mean(sample.log_recruits)
        b0 = np.exp(log_r0) * pairs.mean_spr0
        widest = np.minimum(sample.lowest(ssb) / b0, _RATIOS[1])
        ratio = (_RATIOS[0] + widest) / 2
        level = {"alpha": 1 / (ratio * pairs.mean_spr0), "beta": ratio * b0}
        loss = sample.mean((sample.log_recruits - self.predict(sloping, pairs)) ** 2)
        on_plateau = (widest >= _RATIOS[0]) & (sample.mean((sample.log_recruits - log_r0) ** 2) <= loss + 1e-12)
        p = {name: np.where(on_plateau, level[name], sloping[name]) for name in self.parameters}
        return Solution(p, self.predict(p, pairs), 2, extras={"blim_b0": 1 / (p["alpha"] * pairs.mean_spr0)})
