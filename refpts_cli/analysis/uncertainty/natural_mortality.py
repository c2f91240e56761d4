"""A stock's past as it would be estimated under another natural mortality."""

from dataclasses import replace

import numpy as np

from refpts_cli.analysis.assessment_run import assessment_model
from refpts_cli.analysis.history import History
from refpts_cli.data.stock import AtAge, Stock
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root

_LOWEST_Z = 1e-12


def with_m_times(history: History, factor: float) -> History:
    """Return the history with all M multiplied, and its numbers and F left as they are."""

    def multiplied(at_age: AtAge | None) -> AtAge | None:
        return None if at_age is None else replace(at_age, m=at_age.m * factor)

    return replace(history, at_age=multiplied(history.at_age), future=multiplied(history.future))


def reestimated(history: History, stock: Stock, factor: float) -> History:
    """Return the history that the same catches give with all M multiplied by a factor.

    A stock's own assessment is fitted again. Otherwise the cohorts are rebuilt backwards.
    """
    observations = stock.observations
    if history.assessment and observations:
        model = assessment_model(observations.with_m_times(factor), stock.settings)
        fit = model.fit(history.assessment.curve.name)
        return History(fit.series, fit.at_age, fit)
    multiplied = with_m_times(history, factor)
    if not history.series.years.size:  # A life history has no cohorts.
        return multiplied
    at_age = rebuilt_cohorts(history.required_at_age, factor)
    return replace(multiplied, at_age=at_age, series=at_age.series(history.series.log_se))


def rebuilt_cohorts(at_age: AtAge, factor: float) -> AtAge:
    """Rebuild numbers and F from the same catches, with all M multiplied by a factor.

    This is a virtual population analysis. The catch is the one that the table's own N, F and M
    imply. F is kept in the last year, at the oldest true age and in the plus group. From there each
    cohort is followed backwards, solving Baranov's equation for F:

        catch / survivors = F / Z (exp(Z) - 1),    N = survivors exp(Z)

    Where the table's survivors differ from the next numbers, as under process error, their ratio is
    kept. So a factor of 1 gives the table back.
    """
    old_f = at_age.total_f  # [year, group, season, age]
    new_m = at_age.m * factor
    new_f = old_f.copy()
    growth = np.full(old_f.shape, np.nan)  # the new numbers over the old; NaN where unknown
    _, _, seasons, ages = old_f.shape
    oldest_true_age = ages - 2 if at_age.plus_group else ages - 1

    for age in reversed(range(ages)):
        for season in reversed(range(seasons)):
            cells = np.s_[:, :, season, age]
            survivors_growth = np.full(old_f[cells].shape, np.nan)
            if season < seasons - 1:
                survivors_growth = growth[:, :, season + 1, age]
            elif age < oldest_true_age:
                survivors_growth[:-1] = growth[1:, :, 0, age + 1]
            new_f[cells], cell_growth = _one_step_back(
                f=old_f[cells], m=at_age.m[cells], new_m=new_m[cells], growth=survivors_growth
            )
            growth[cells] = np.where(at_age.numbers[cells] > 0, cell_growth, np.nan)

    f_ratio = np.divide(new_f, old_f, out=np.ones_like(old_f), where=old_f > 0)
    numbers = at_age.numbers * np.nan_to_num(growth, nan=1.0)
    return replace(at_age, numbers=numbers, f=at_age.f * f_ratio[:, None], m=new_m)


def _catch_per_survivor_per_f(f: Array, m: Array) -> Array:
    """Return the catch per survivor and per unit of F, (exp(Z) - 1) / Z."""
    z = np.maximum(f + m, _LOWEST_Z)
    return np.expm1(z) / z


def _one_step_back(*, f: Array, m: Array, new_m: Array, growth: Array) -> tuple[Array, Array]:
    """Return the F that gives the same catch under a new M, and the new numbers over the old.

    `growth` is the new survivors over the old. Where it is NaN the cohort ends, and F is kept.
    """
    ends = np.isnan(growth)
    # With F kept, the same catch fixes the survivors.
    growth = np.where(
        ends, _catch_per_survivor_per_f(f, m) / _catch_per_survivor_per_f(f, new_m), growth
    )
    catch_per_survivor = np.nan_to_num(f * _catch_per_survivor_per_f(f, m) / growth)
    known_m = np.nan_to_num(new_m)

    def excess(trial_f: Array) -> Array:
        return trial_f * _catch_per_survivor_per_f(trial_f, known_m) - catch_per_survivor

    highest_f = 1.01 * np.log1p(catch_per_survivor) + 1e-9  # above the answer at M = 0
    solved_f = find_root(excess, np.zeros(f.shape), highest_f)
    new_f = np.where(ends | (catch_per_survivor == 0), f, solved_f)
    return new_f, growth * np.exp(new_f + new_m - f - m)
