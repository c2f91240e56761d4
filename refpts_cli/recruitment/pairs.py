"""Stock-recruit pairs, and resamples of them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refpts_cli.data.stock import Series
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.checksums import digest
from refpts_cli.results.estimates import Reason, Unavailable

FEWEST_PAIRS = 5


@dataclass(frozen=True)
class Pairs:
    """Each year's recruits with the SSB that spawned them. The arrays are [pair]."""

    years: Array  # of recruitment
    ssb: Array  # tonnes
    recruits: Array  # thousands
    previous_recruits: Array  # of the year before, NaN where unknown
    spr0: Array | None = None  # unfished SSB per recruit in the SSB's year, in kg
    mean_spr0: float = np.nan  # over all the stock's years

    def __len__(self) -> int:
        return len(self.years)

    @cached_property
    def ssb_scale(self) -> float:
        """A typical SSB: the geometric mean."""
        return float(np.exp(np.log(self.ssb).mean()))

    @cached_property
    def recruit_scale(self) -> float:
        """A typical recruitment: the geometric mean."""
        return float(np.exp(np.log(self.recruits).mean()))

    @cached_property
    def checksum(self) -> str:
        """A checksum of the years, recruits and SSB, which shows whether two fits share them."""
        return digest((self.years, self.recruits, self.ssb))

    def take(self, chosen: Array | slice) -> "Pairs":
        """Return the pairs that a mask, positions or a slice choose."""
        return Pairs(
            years=self.years[chosen],
            ssb=self.ssb[chosen],
            recruits=self.recruits[chosen],
            previous_recruits=self.previous_recruits[chosen],
            spr0=None if self.spr0 is None else self.spr0[chosen],
            mean_spr0=self.mean_spr0,
        )

    @classmethod
    def of(cls, ssb: Array, recruits: Array) -> "Pairs":
        """Return pairs in consecutive years, without a stock behind them."""
        return cls(
            years=np.arange(len(ssb)),
            ssb=ssb,
            recruits=recruits,
            previous_recruits=_year_before(recruits),
        )


def _year_before(values: Array) -> Array:
    return np.append(np.nan, values[:-1])


def pair_up(
    series: Series, spr0: Array | None, years: tuple[int, int] | None, exclude: list[int]
) -> Pairs:
    """Pair each year's recruits with the SSB that spawned them, where both are known and positive.

    `years` (the first and the last) and `exclude` are years of recruitment. `spr0` is unfished SSB
    per recruit for each year of the series. Raises Unavailable if too few pairs are left.
    """
    lag = series.recruitment_age
    spawning_years = slice(0, max(len(series.years) - lag, 0))
    is_usable = (series.recruits > 0) & ~np.isin(series.years, exclude)
    recruits = np.where(is_usable, series.recruits, np.nan)
    pairs = Pairs(
        years=series.years[lag:],
        ssb=series.ssb[spawning_years],
        recruits=recruits[lag:],
        previous_recruits=_year_before(recruits)[lag:],
    )
    if spr0 is not None:
        pairs = replace(pairs, spr0=spr0[spawning_years], mean_spr0=float(spr0.mean()))
    first, last = years or (series.years[0], series.years[-1])
    is_in_period = (pairs.years >= first) & (pairs.years <= last)
    is_kept = (pairs.ssb > 0) & (pairs.recruits > 0) & is_in_period
    return require_enough_pairs(pairs.take(is_kept), "recruitment.years")


def require_enough_pairs(pairs: Pairs, key: str) -> Pairs:
    """Return the pairs if they suffice for a fit; else raise Unavailable, naming a key to widen."""
    if len(pairs) < FEWEST_PAIRS:
        raise Unavailable(
            f"There are {len(pairs)} years of stock-recruitment data, and a fit needs "
            f"{FEWEST_PAIRS}. Give more years, or widen {key}.",
            Reason.TOO_FEW_PAIRS,
        )
    return pairs


@dataclass(frozen=True)
class Sample:
    """Many data sets, or replicates, on the same SSB values. Its length is their number."""

    pairs: Pairs
    log_recruits: Array  # [replicate, pair]
    counts: Array  # how often each pair was drawn, [replicate, pair]
    # A prior is one more datum, so a bootstrap moves its centre too: by so many of its sds,
    # [replicate, 1].
    prior_scores: Array | float = 0.0
    # Whether the data, and the prior's centre, were simulated from a fit. Every count is then 1.
    is_around_fit: bool = False

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def size(self) -> Array:
        """The number of pairs drawn, [replicate, 1]."""
        return self.counts.sum(axis=1, keepdims=True)

    def mean(self, values: Array) -> Array:
        """Return the mean [replicate, 1] of values by pair, over each replicate's draws."""
        return (self.counts * values).sum(axis=1, keepdims=True) / self.size

    def lowest(self, values: Array) -> Array:
        """Return the lowest [replicate, 1] of values by pair, among each replicate's draws."""
        return np.where(self.counts > 0, values, np.inf).min(axis=1, keepdims=True)

    def highest(self, values: Array) -> Array:
        """Return the highest [replicate, 1] of values by pair, among each replicate's draws."""
        return -self.lowest(-values)

    @classmethod
    def observed(cls, pairs: Pairs) -> "Sample":
        """Return the sample whose one replicate is the observed pairs."""
        return cls(pairs, np.log(pairs.recruits)[None], counts=np.ones((1, len(pairs))))

    @classmethod
    def of_pairs(
        cls, pairs: Pairs, replicates: int, rng: np.random.Generator, size: int | None = None
    ) -> "Sample":
        """Draw `size` pairs with replacement for each replicate; by default, as many as exist."""
        drawn = rng.integers(len(pairs), size=(replicates, size or len(pairs)))
        return cls._of_drawn(pairs, drawn)

    @classmethod
    def of_blocks(
        cls, pairs: Pairs, replicates: int, rng: np.random.Generator, length: int
    ) -> "Sample":
        """Draw runs of `length` neighbouring pairs, which wrap around the ends of the series."""
        count = len(pairs)
        starts = rng.integers(count, size=(replicates, math.ceil(count / length), 1))
        runs = (starts + np.arange(length)).reshape(replicates, -1)
        return cls._of_drawn(pairs, runs[:, :count] % count)

    @classmethod
    def _of_drawn(cls, pairs: Pairs, drawn: Array) -> "Sample":
        """Count how often each pair is among the positions drawn[replicate, draw]."""
        replicates = len(drawn)
        count = len(pairs)
        flat_positions = drawn + count * np.arange(replicates)[:, None]
        counts = np.bincount(flat_positions.ravel(), minlength=replicates * count)
        counts = counts.reshape(replicates, count).astype(float)
        return cls(pairs, np.broadcast_to(np.log(pairs.recruits), counts.shape), counts=counts)
