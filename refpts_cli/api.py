"""The names that Python users import from refpts_cli.

`make man` turns these docstrings into man/python.md, and the tests run their examples.
"""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import polars as pl

from refpts_cli.analysis.inputs.given_rows import misnamed_rows
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError as RefptsError
from refpts_cli.errors import UsageError, suggest
from refpts_cli.execution import runner
from refpts_cli.formats.result_table.csv_json import plain_value
from refpts_cli.formats.result_table.reader import parse_rows, records_sheet
from refpts_cli.results.rows import PlacedRow, Row, Table
from refpts_cli.results.stock_warnings import StockWarning, WarningCode
from refpts_cli.steps import catalogue

_NUMBER_COLUMNS: dict[str, Any] = {
    "year": pl.Int64,
    "value": pl.Float64,
    "se": pl.Float64,
    "lower": pl.Float64,
    "upper": pl.Float64,
}
_SCHEMA = {column: _NUMBER_COLUMNS.get(column, pl.String) for column in Row._fields}


class RefptsWarning(UserWarning):
    """A warning about a stock, which the steps issue through Python's `warnings` module.

    Each code has a subclass of its own, so `warnings.filterwarnings(category=...)` can select one
    code, or all of them through this class. Decide by the code, since messages may be reworded.

    | code | meaning | fails `--strict` |
    |---|---|---|
    | `doubtful-data` | A value looks wrong, and is used as it is. | no |
    | `ignored-data` | A column, sheet or year is left out. | no |
    | `assumed-data` | The data leave something open, and refpts assumed it. | no |
    | `doubtful-setting` | A setting is allowed, but probably not what was meant. | no |
    | `doubtful-result` | A result has a weakness that you should know of. | no |
    | `diagnostic` | The same as one of the result table's `doubt_` rows. | no |
    | `fit-problem` | A model did not converge, or a parameter is not identified. | no |
    | `no-result` | Something that was asked for does not exist. | no |
    | `step-failed` | A step could give none of its results. | no |
    | `points-in-force` | Advice mixes sets of reference points, or may use the wrong set. | no |
    | `unused-key` | A setting had no effect. | yes |
    | `overridden-key` | A setting had no effect, because a supplied row overrides it. | yes |
    | `unused-row` | A supplied row had no effect. | yes |
    | `other-data` | Supplied rows were calculated from other data than this stock's. | yes |

    Attributes
    ----------
    code : str
        The kind of warning, from the table above.
    subject : str
        The setting, quantity, or file and row that the warning is about. It may be empty.
    fails_strict : bool
        Whether the warning would fail the stock under the command line's `--strict`.

    Methods
    -------
    RefptsWarning.of(code)
        Return the subclass for one code, or raise `RefptsError` if there is no such code.

    Examples
    --------
    >>> stock = load_stock("stocks/medium", {"simulate.years": 30})
    >>> with warnings.catch_warnings():
    ...     warnings.filterwarnings("error", category=RefptsWarning.of("unused-key"))
    ...     try:
    ...         fit_sr(stock)
    ...     except RefptsWarning as warning:
    ...         print(warning.code, warning.fails_strict)
    unused-key True
    """

    code: ClassVar[str] = ""  # each subclass sets its own

    def __init__(self, message: str, subject: str = "", fails_strict: bool = False) -> None:
        super().__init__(message)
        self.subject = subject
        self.fails_strict = fails_strict

    @staticmethod
    def of(code: str) -> type["RefptsWarning"]:
        """Return the subclass for one code, to use as a filter's category."""
        if code not in _WARNING_CLASSES:
            raise UsageError(f"{code!r} is not a warning code; {suggest(code, _WARNING_CLASSES)}")
        return _WARNING_CLASSES[code]

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle cannot find the subclasses by name, and a worker process needs it to pass a
        # warning that was raised as an error.
        return _warning_of, (self.code, str(self), self.subject, self.fails_strict)


def _warning_class(code: str) -> type[RefptsWarning]:
    """Make the subclass for one code. That of unused-key is called UnusedKeyWarning."""
    name = code.title().replace("-", "") + "Warning"
    return type(name, (RefptsWarning,), {"code": code})


_WARNING_CLASSES = {code.value: _warning_class(code.value) for code in WarningCode}


def _warning_of(code: str, message: str, subject: str, fails_strict: bool) -> RefptsWarning:
    warning_class = _WARNING_CLASSES.get(code, RefptsWarning)
    return warning_class(message, subject, fails_strict)


def load_stock(path: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> Stock:
    """Read a stock file and its data.

    Parameters
    ----------
    path : str or os.PathLike
        A stock file, or a folder that holds a stock.toml.
    settings : mapping, optional
        Settings that override the stock file's, as `--set` does: `{"blim.method": "p80"}`.

    Returns
    -------
    Stock
        The data and settings, to pass to a step. Whatever the files' units, biomass and catch are
        then in tonnes, numbers in thousands, weights in kg, and mortality is per year. The step
        issues any warnings about the data.

    Raises
    ------
    RefptsError
        If a file cannot be read, the data cannot be used, or a setting is invalid.

    References
    ----------
    [Files](files.md) describes the stock file and its tables. `man refpts-stock` lists the
    settings.

    Examples
    --------
    >>> stock = load_stock("stocks/medium", {"recruitment.model": "ricker"})
    >>> stock.name
    'example-medium'
    """
    overrides = {
        key: os.fspath(value) if isinstance(value, os.PathLike) else value
        for key, value in (settings or {}).items()
    }
    return catalogue.load(Path(path), overrides)


def assess(
    stock: Stock, given: pl.DataFrame | None = None, table: str | None = None
) -> pl.DataFrame:
    """Fit the stock's state-space or catch-at-age assessment model.

    This needs the `assess` extra. The other steps fit the model themselves where they need it.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. Its `[assessment]` section names the model and the observations.
    given : polars.DataFrame, optional
        Earlier results, which are returned together with the new rows.
    table : {"at-age", "residuals", "parameters", "retrospective", "one-step-ahead", \
"leave-one-out", "jitter"}, optional
        Return this table instead of the result table. `refpts assess --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table, with each year's SSB and catch in tonnes, recruits in thousands and Fbar
        per year, and the fit's diagnostics.

    Raises
    ------
    RefptsError
        If the stock has no assessment, the model cannot be fitted, the data or `given` cannot be
        used, or assess has no such table.

    References
    ----------
    Albertsen and Trijoulet (2020). Model-based estimates of reference points in an age-based
    state-space stock assessment model. *Fisheries Research* 230, 105618.
    doi:10.1016/j.fishres.2020.105618

    Li et al. (2021). A comparison of 4 primary age-structured stock assessment models used in the
    United States. *Fishery Bulletin* 119, 149–167. doi:10.7755/FB.119.2-3.5

    Examples
    --------
    >>> stock = load_stock("stocks/catch-at-age")
    >>> assess(stock).filter(quantity="ssb")["unit"].unique().to_list()
    ['tonnes']
    """
    return _perform(("assess",), stock, given, table)


def fit_sr(
    stock: Stock, given: pl.DataFrame | None = None, table: str | None = None
) -> pl.DataFrame:
    """Fit stock-recruitment models, and rank them by AICc.

    The errors are lognormal, so a fitted model predicts median recruitment.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The settings under `recruitment` choose the models, the years and the
        method for confidence intervals.
    given : polars.DataFrame, optional
        Earlier results, or rows of your own. A supplied fit is used instead of fitting again.
    table : {"curves", "residuals", "alternatives"}, optional
        Return this table instead of the result table. `refpts fit-sr --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table, with each model's parameters, steepness, R0, sigma, rho and AICc.
        Parameters are for SSB in tonnes and recruits in thousands.

    Raises
    ------
    RefptsError
        If the data, the settings or `given` cannot be used, or fit-sr has no such table.

    References
    ----------
    Cadigan (2013). Fitting a non-parametric stock-recruitment model in R that is useful for
    deriving MSY reference points and accounting for model uncertainty. *ICES Journal of Marine
    Science*. doi:10.1093/icesjms/fss183

    [Methods](methods.md#stock-recruitment-models) gives each model's equation and its source.

    Examples
    --------
    >>> stock = load_stock("stocks/medium", {"recruitment.model": "ricker,beverton-holt"})
    >>> fit_sr(stock).filter(quantity="aicc")["method"].to_list()
    ['ricker', 'beverton-holt']
    """
    return _perform(("fit-sr",), stock, given, table)


def blim(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """Estimate Blim, the SSB below which recruitment is impaired, and Bpa.

    Bpa = Blim exp(1.645 sigma), where sigma is the standard error of the last log SSB.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The settings under `blim` choose the methods.
    given : polars.DataFrame, optional
        The results of `fit_sr`, or rows of your own. They override what would be calculated.
    table : {"history", "slopes", "precision", "alternatives", "regression"}, optional
        Return this table instead of the result table. `refpts blim --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table, with Blim by each method in tonnes. The method "selected" holds the Blim
        and Bpa that later steps use.

    Raises
    ------
    RefptsError
        If the data, the settings or `given` cannot be used, or blim has no such table.

    References
    ----------
    van Deurs, Brooks, Lindegren, Henriksen and Rindorf (2021). Biomass limit reference points are
    sensitive to estimation method, time-series length and stock development. *Fish and Fisheries*
    22, 18–30. doi:10.1111/faf.12503

    [Methods](methods.md#blim) defines each method, including those of Winker et al. (draft).

    Examples
    --------
    >>> stock = load_stock("stocks/medium", {"blim.method": "p80"})
    >>> blim(stock).filter(method="selected", quantity="blim").select("label", "unit").row(0)
    ('p80', 'tonnes')
    """
    return _perform(("blim",), stock, given, table)


def brp(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """Estimate per-recruit and equilibrium reference points, productivity and targets.

    These include F0.1, Fmax, F40%SPR, FMSY, BMSY, MSY and B0. The targets are an FMSY proxy
    (`fbrp`) and its equilibrium SSB (`btrg`).

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The settings under `brp` choose the FMSY proxy. Those under `averaging`
        choose the years of biology and selectivity.
    given : polars.DataFrame, optional
        The results of `fit_sr` and `blim`, or rows of your own. They override what would be
        calculated. Every supplied stock-recruitment model gets its own reference points.
    table : {"curves", "window", "fleets", "uncertainty"}, optional
        Return this table instead of the result table. `refpts brp --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table. F is Fbar per year, SSB and yield are in tonnes, and SSB per recruit is in
        kg.

    Raises
    ------
    RefptsError
        If the data, the settings or `given` cannot be used, or brp has no such table.

    References
    ----------
    Albertsen and Trijoulet (2020). Model-based estimates of reference points in an age-based
    state-space stock assessment model. *Fisheries Research* 230, 105618.
    doi:10.1016/j.fishres.2020.105618

    [Methods](methods.md#equilibria-and-targets) defines the targets, after Winker et al. (draft).

    Examples
    --------
    >>> stock = load_stock("stocks/medium")
    >>> points = brp(stock, given=fit_sr(stock))
    >>> fmsy = points.filter(quantity="fmsy").row(0, named=True)
    >>> fmsy["lower"] < fmsy["value"] < fmsy["upper"]
    True
    """
    return _perform(("brp",), stock, given, table)


def fp05(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """Estimate stochastic reference points, such as Fp.05, and the target F for advice.

    Fp.05 is the F at which the long-term P(SSB < Blim) is 5%. By default the target (`ftrg`) is the
    lower of the FMSY proxy and Fp.05. The method "eqsim" also gives ICES's reference points: FMSY
    with its range, MSY Btrigger, Fpa and Flim.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The settings under `fp05` and `eqsim` define the simulation, and `seed`
        sets its random numbers.
    given : polars.DataFrame, optional
        The results of `fit_sr`, `blim` and `brp`, or rows of your own, such as an agreed Blim. They
        override what would be calculated.
    table : {"profile", "curves", "series", "sensitivity", "uncertainty"}, optional
        Return this table instead of the result table. `refpts fp05 --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table. F is Fbar per year, and SSB and yield are in tonnes.

    Raises
    ------
    RefptsError
        If the data, the settings or `given` cannot be used, or fp05 has no such table.

    References
    ----------
    [Methods](methods.md#projections) describes the simulations, after Winker et al. (draft), and
    [An ICES benchmark](benchmark.md#the-procedure) the EqSim runs.

    Examples
    --------
    >>> stock = load_stock("stocks/medium")
    >>> fp05(stock).filter(method="selected", quantity="ftrg")["unit"].item()
    'per year'
    """
    return _perform(("fp05",), stock, given, table)


def simulate(
    stock: Stock, given: pl.DataFrame | None = None, table: str | None = None
) -> pl.DataFrame:
    """Test harvest control rules in a closed-loop simulation.

    Each rule sets catches from last year's stock, and all rules use the same random numbers.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The settings under `simulate` choose the harvest control rules and the
        errors. Those under `rules` define rules of your own.
    given : polars.DataFrame, optional
        Earlier results, or rows of your own. The harvest control rules use these reference points
        in place of calculated ones.
    table : {"trajectories", "trade-off"}, optional
        Return this table instead of the result table. `refpts simulate --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table, with each rule's risks as probabilities from 0 to 1, its yield as a ratio
        to the yield at FMSY, and its median SSB and landings in tonnes.

    Raises
    ------
    RefptsError
        If the data, the settings or `given` cannot be used, or simulate has no such table.

    References
    ----------
    [Methods](methods.md#closed-loop-simulation) describes the loop, after Winker et al. (draft).

    Examples
    --------
    >>> stock = load_stock("stocks/medium", {"simulate.rule": "wkref,nz"})
    >>> simulate(stock).filter(quantity="risk_prob3")["method"].to_list()
    ['wkref', 'nz']
    """
    return _perform(("simulate",), stock, given, table)


def classify(
    stock: Stock, given: pl.DataFrame | None = None, table: str | None = None
) -> pl.DataFrame:
    """Classify the stock's status in each year.

    A stock with only a time series is compared with the agreed reference points under `[advice]`.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The setting `classify.scheme` chooses the status classifications.
    given : polars.DataFrame, optional
        Earlier results, or rows of your own. The status is judged against these reference points in
        place of calculated ones.
    table : {"status", "series", "points", "sag", "sag-info", "flr", "sources", "sensitivity", \
"uncertainty"}, optional
        Return this table instead of the result table. `refpts classify --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table, with each year's SSB in tonnes, its Fbar per year, and its status as the
        `label` of the quantity `zone`. `p_below_blim` is the probability that SSB is below the
        limit, and `p_above_ftrg` the probability that Fbar is above the F reference point.

    Raises
    ------
    RefptsError
        If the data, the settings or `given` cannot be used, or classify has no such table.

    References
    ----------
    [Methods](methods.md#status) defines each status classification.

    Examples
    --------
    >>> stock = load_stock("stocks/medium")
    >>> classify(stock).filter(quantity="zone", year=2025)["label"].item()
    'overfished'
    """
    return _perform(("classify",), stock, given, table)


def forecast(
    stock: Stock, given: pl.DataFrame | None = None, table: str | None = None
) -> pl.DataFrame:
    """Forecast the catch in the advice year, and the SSB that it leaves, under each scenario.

    Scenarios use the agreed reference points in `[advice]` if there are any, unless `given` holds a
    benchmark or the setting `points` is "estimated". In a US council's framework the result holds
    its OFL and ABC. The setting `forecast.years` projects any scenario over several years.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The settings under `forecast` choose the scenarios and the assumptions.
    given : polars.DataFrame, optional
        The results of `run` or `fp05`, to use a new benchmark's reference points. A row of your own
        replaces that one reference point.
    table : {"assumptions", "scenarios", "years", "at-age", "series", "sag", "sag-info"}, optional
        Return this table instead of the result table. `refpts forecast --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table, in which each scenario is a `method`. Catch and SSB are in tonnes, Fbar is
        per year, and changes are in percent.

    Raises
    ------
    RefptsError
        If the data, the settings or `given` cannot be used, or forecast has no such table.

    References
    ----------
    [Catch advice](advice.md) describes the scenarios and the assumptions.

    Examples
    --------
    >>> stock = load_stock("stocks/medium", {"forecast.scenario": "f=0.2"})
    >>> forecast(stock).filter(method="f=0.2", quantity="catch").select("year", "unit").row(0)
    (2027, 'tonnes')
    """
    return _perform(("forecast",), stock, given, table)


def rebuild(
    stock: Stock, given: pl.DataFrame | None = None, table: str | None = None
) -> pl.DataFrame:
    """Find how soon the stock can reach its target, and the highest F that rebuilds it in time.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The settings under `rebuild` set the target, the year and the
        probability. Those under `forecast` set the starting numbers, the recruitment and any
        further scenarios.
    given : polars.DataFrame, optional
        The results of `run` or `fp05`, to rebuild towards a new benchmark's reference points, or
        rows of your own.
    table : {"recovery", "assumptions"}, optional
        Return this table instead of the result table. `refpts rebuild --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table. The method "selected" holds `tmin`, `tmax` and `ttarget` as calendar
        years, and `frebuild` per year. Each scenario is a method with `p_rebuilt` by year.

    Raises
    ------
    RefptsError
        If the data, the settings or `given` cannot be used, or rebuild has no such table.

    References
    ----------
    [US advice and rebuilding](us-advice.md) defines the results.

    Examples
    --------
    >>> stock = load_stock("stocks/low", {"rebuild.year": 2050})
    >>> rebuild(stock).filter(quantity="deadline")["value"].item()
    2050.0
    """
    return _perform(("rebuild",), stock, given, table)


def run(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """Estimate the reference points and the stock's status in one call.

    This gives the same rows as a pipeline of `fit_sr`, `blim`, `brp`, `fp05` and `classify`.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. With `{"system": "ices"}` among its settings, the run is an ICES
        benchmark.
    given : polars.DataFrame, optional
        Results of any of the five steps, or rows of your own. They override what would be
        calculated, and every result that depends on them is recalculated.
    table : {"status", "series", "points", "sag", "sag-info", "flr", "sources", "sensitivity", \
"uncertainty"}, optional
        Return this table instead of the result table. `refpts run --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table of all five steps. F is Fbar per year, SSB and yield are in tonnes, and
        recruits are in thousands.

    Raises
    ------
    RefptsError
        If the data, the settings or `given` cannot be used, or run has no such table.

    References
    ----------
    [Methods](methods.md) gives each step's equations and sources.

    Examples
    --------
    >>> stock = load_stock("stocks/medium")
    >>> run(stock)["step"].unique(maintain_order=True).to_list()
    ['fit-sr', 'blim', 'brp', 'fp05', 'classify']
    """
    return _perform(catalogue.CHAIN, stock, given, table)


def _perform(
    steps: tuple[str, ...], stock: Stock, given: pl.DataFrame | None, table: str | None
) -> pl.DataFrame:
    """Run steps on one stock, issue the warnings, and return all rows or the last step's table."""
    last_step = steps[-1]
    known_tables = catalogue.STEPS[last_step].tables
    if table is not None and table not in known_tables:
        raise UsageError(f"{last_step} has no table {table!r}; {suggest(table, known_tables)}")
    given_rows = _rows_in(given)
    stock_rows = [placed for placed in given_rows if placed.row.stock == stock.name]
    tables = ((last_step, table),) if table else ()
    task = runner.Task(
        catalogue.with_keys_from_rows(stock, stock_rows),
        steps,
        stock_rows,
        tables,
        misnamed=misnamed_rows(stock.name, given_rows),
    )
    outcome = runner.perform(task)
    for warning in outcome.warnings:
        warnings.warn(_as_python_warning(warning), stacklevel=3)  # at the user's call of the step
    if table:
        return _table_frame(outcome.tables[last_step, table])
    other_stocks_rows = [placed.row for placed in given_rows if placed.row.stock != stock.name]
    rows = [tuple(row) for row in outcome.rows + other_stocks_rows]
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def _rows_in(given: pl.DataFrame | None) -> list[PlacedRow]:
    if given is None or given.is_empty():
        return []
    return parse_rows(records_sheet(given.to_dicts(), "given"))


def _as_python_warning(warning: StockWarning) -> RefptsWarning:
    return _warning_of(warning.code, warning.message, warning.subject, warning.fails_strict)


def _table_frame(table: Table) -> pl.DataFrame:
    records = [{name: plain_value(cell) for name, cell in record.items()} for record in table]
    return pl.DataFrame(records, infer_schema_length=None)
