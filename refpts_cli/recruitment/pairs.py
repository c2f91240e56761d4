"""Stock-recruit pairs, and resamples of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refpts_cli.data.stock import Series
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.estimates import Reason, Unavailable

FEWEST_PAIRS = 5


@dataclass(frozen=True)
class Pairs:
    """One entry per year of recruitment."""

    years: Array
    ssb: Array
    recruits: Array
    previous: Array  # the year before's recruits, NaN where unknown
    spr0: Array | None = None  # unfished SSB per recruit in the SSB's year
    mean_spr0: float = np.nan  # over all the stock's years

    def __len__(self) -> int:
        return len(self.years)

    @cached_property
    def ssb_scale(self) -> float:
        return float(np.exp(np.log(self.ssb).mean()))

    @cached_property
    def recruit_scale(self) -> float:
        return float(np.exp(np.log(self.recruits).mean()))

    def take(self, chosen: Array | slice) -> "Pairs":
        spr0 = None if self.spr0 is None else self.spr0[chosen]
        return Pairs(
            self.years[chosen], self.ssb[chosen], self.recruits[chosen], self.previous[chosen], spr0, self.mean_spr0
        )

    @classmethod
    def of(cls, ssb: Array, recruits: Array) -> "Pairs":
        """Pairs in consecutive years, without a stock behind them."""
        return cls(np.arange(len(ssb)), ssb, recruits, np.append(np.nan, recruits[:-1]))


def pair_up(series: Series, spr0: Array | None, years: tuple[int, int] | None, exclude: list[int]) -> Pairs:
    """The recruits of each year with the SSB that spawned them, where both are known and above zero."""
    lag = series.recruitment_age
    spawned = slice(0, max(len(series.years) - lag, 0))
    recruits = np.where((series.recruits > 0) & ~np.isin(series.years, exclude), series.recruits, np.nan)
    pairs = Pairs(series.years[lag:], series.ssb[spawned], recruits[lag:], np.append(np.nan, recruits[:-1])[lag:])
    if spr0 is not None:
        pairs = replace(pairs, spr0=spr0[spawned], mean_spr0=float(spr0.mean()))
    first, last = years or (series.years[0], series.years[-1])
    is_kept = (pairs.ssb > 0) & (pairs.recruits > 0) & (pairs.years >= first) & (pairs.years <= last)
    return enough(pairs.take(is_kept), "recruitment.years")


def enough(pairs: Pairs, key: str) -> Pairs:
    if len(pairs) < FEWEST_PAIRS:
        raise Unavailable(
            f"there are {len(pairs)} stock-recruit pairs and a fit needs {FEWEST_PAIRS}; "
            f"give more years, or widen {key}",
            Reason.TOO_FEW_PAIRS,
        )
    return pairs


@dataclass(frozen=True)
class Sample:
    """Many data sets on the same SSB values. Recruits and counts are [replicate, pair]."""

    pairs: Pairs
    log_recruits: Array
    counts: Array  # how often each pair was drawn
    # A prior is one more datum, so a bootstrap moves its centre too: by so many of its sds, [replicate, 1].
    prior_scores: Array | float = 0.0
    is_around_fit: bool = False  # the data were simulated from a fit, and so is the prior's centre

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def size(self) -> Array:
        return self.counts.sum(axis=1, keepdims=True)

    def mean(self, values: Array) -> Array:
        """[replicate, 1]"""
        return (self.counts * values).sum(axis=1, keepdims=True) / self.size

    def lowest(self, values: Array) -> Array:
        return np.where(self.counts > 0, values, np.inf).min(axis=1, keepdims=True)

    def highest(self, values: Array) -> Array:
        return -self.lowest(-values)

    @classmethod
    def observed(cls, pairs: Pairs) -> "Sample":
        return cls(pairs, np.log(pairs.recruits)[None], np.ones((1, len(pairs))))

    @classmethod
    def of_pairs(cls, pairs: Pairs, replicates: int, rng: np.random.Generator, size: int | None = None) -> "Sample":
        return cls._of_drawn(pairs, rng.integers(len(pairs), size=(replicates, size or len(pairs))))

    @classmethod
    def of_blocks(cls, pairs: Pairs, replicates: int, rng: np.random.Generator, length: int) -> "Sample":
        """Runs of neighbouring pairs, which wrap around the ends."""
        n = len(pairs)
        starts = rng.integers(n, size=(replicates, -(-n // length), 1))
        return cls._of_drawn(pairs, (starts + np.arange(length)).reshape(replicates, -1)[:, :n] % n)

    @classmethod
    def _of_drawn(cls, pairs: Pairs, drawn: Array) -> "Sample":
        replicates, n = len(drawn), len(pairs)
        cells = drawn + n * np.arange(replicates)[:, None]
        counts = np.bincount(cells.ravel(), minlength=replicates * n).reshape(replicates, n).astype(float)
        return cls(pairs, np.broadcast_to(np.log(pairs.recruits), counts.shape), counts)
