"""EqSim's world of resampled curves and years, and the ICES sequence of reference points on it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics import Array, generator
from refpts_cli.projection import monte_carlo
from refpts_cli.projection.long_term import project
from refpts_cli.projection.population import REAL
from refpts_cli.projection.scan import ACCEPTED_RISK, Scan
from refpts_cli.projection.world import World, autocorrelated
from refpts_cli.recruitment.autocorrelation import lag_one_correlation
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.fit import solve
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results import Estimate, Reason, undefined
from refpts_cli.settings import Eqsim, Recruitment

_CLIPPED_AT = 3  # sigmas
_SETTLED_YEARS = 5
_RESAMPLES_AT_ONCE = 2000


@dataclass(frozen=True)
class Winners:
    """The best curve of each resample, with iterations ordered by curve."""

    curves: tuple[tuple[slice, Relationship], ...]
    sigma: Array
    rho: Array


def compete(pairs: Pairs, models: dict[str, Recruitment], capped: bool, iterations: int, seed: int) -> Winners:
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
    return Winners(curves, *np.concatenate([table[:, :2] for table in won]).T)


def _by_name(model: str, table: Array) -> dict[str, Array]:
    return dict(zip(CURVES[model].parameters, np.ascontiguousarray(table.T[2:]), strict=True))


def eqsim_world(winners: Winners, alternatives: Schedule, pairs: Pairs, options: Eqsim, years: int, seed: int) -> World:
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
    return World(alternatives.astype(REAL), winners.curves, deviations, drawn, np.exp(advice), pairs.recruits.mean())


def ices_sequence(
    scan: Scan, at_blim: World | None, bpa: Estimate, recent_fbar: Array, scale: float
) -> dict[str, Estimate]:
    """`scan` runs with advice error and no trigger; `at_blim` is the world of hockey sticks that break at Blim."""
    scan.explore(scale, scan.near_peak, scan.near_range, lambda: scan.near_risk(ACCEPTED_RISK))
    (fmmy, mmy), (lower, upper) = scan.peak(), scan.yield_range()
    run = "with advice error, no trigger"
    points = {"fmmy": fmmy, "mmy": mmy, "fmmy_lower": lower, "fmmy_upper": upper}
    points = {name: point.noting(run) for name, point in points.items()}
    if at_blim is None:
        names = ("fp05", "flim", "btrigger", "fpa", "fmsy", "fmsy_lower", "fmsy_upper")
        return points | dict.fromkeys(names, undefined("there is no Blim"))
    fp05 = scan.f_at_risk(ACCEPTED_RISK)
    scale = fp05.value if fp05.value > 0.01 else scale
    flim = _f_at_risk(Scan(replace(at_blim, f_error=None), scan.blim, "prob1", scan.judged_years), 0.5, scale)
    btrigger = _trigger(scan, fmmy, bpa, recent_fbar)
    fpa = _f_at_risk(
        Scan(scan.world, scan.blim, scan.risk_kind, scan.judged_years, btrigger.value), ACCEPTED_RISK, scale
    )
    return points | {
        "fp05": fp05.noting(run),
        "flim": flim.noting("50% risk under a hockey stick that breaks at Blim; no advice error, no trigger"),
        "btrigger": btrigger,
        "fpa": fpa.noting("5% risk with advice error and the trigger"),
        "fmsy": _capped("Fmmy", fmmy, fpa),
        "fmsy_lower": _capped("the lower end of Fmmy's range", lower, fpa),
        "fmsy_upper": _capped("the upper end of Fmmy's range", upper, fpa),
    }


def _f_at_risk(scan: Scan, level: float, scale: float) -> Estimate:
    scan.explore(scale, lambda: scan.near_risk(level))
    return scan.f_at_risk(level)


def _trigger(scan: Scan, fmmy: Estimate, bpa: Estimate, recent_fbar: Array) -> Estimate:
    recent = recent_fbar[-_SETTLED_YEARS:]
    if not fmmy.exists:
        return replace(bpa, note="Bpa, as there is no Fmmy")
    if len(recent) < _SETTLED_YEARS or not (recent <= fmmy.value).all():
        return replace(bpa, note="Bpa, as F has not been at or below Fmmy for five years")
    outcome = project(replace(scan.world, f_error=None), np.array([fmmy.value]), scan.judged_years)
    low = monte_carlo.with_error(monte_carlo.quantile(outcome.ssb, 0.05)[0])
    if low.value <= bpa.value:
        return replace(bpa, note=f"Bpa, which is above the 5th percentile of SSB at Fmmy ({low.value:.0f})")
    return low.noting(
        "the 5th percentile of SSB at Fmmy, as it is above Bpa and F has been at most Fmmy for five years"
    )


def _capped(name: str, point: Estimate, fpa: Estimate) -> Estimate:
    if not fpa.exists:
        return (
            point.noting(f"{name}; no Fpa caps it")
            if fpa.reason is Reason.RISK_NEVER_REACHED
            else fpa.noting("there is no Fpa")
        )
    if point.value <= fpa.value:
        return point.noting(f"{name}, which is below Fpa")
    return fpa.noting(f"Fpa, which caps {name}" if point.exists else f"Fpa, as there is no value for {name}")


def ices_rounded(value: float) -> float:
    """Two significant figures, or three where the first is 1."""
    return float(f"{value:.{3 if f'{abs(value):e}'.startswith('1') else 2}g}")
