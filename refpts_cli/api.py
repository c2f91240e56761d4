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
from refpts_cli.errors import RefptsError, UsageError, suggest
from refpts_cli.execution import runner
from refpts_cli.formats.result_table.csv_json import plain_value
from refpts_cli.formats.result_table.reader import parse_rows, records_sheet
from refpts_cli.results.rows import PlacedRow, Row, Table
from refpts_cli.results.stock_warnings import StockWarning, WarningCode
from refpts_cli.steps import catalogue

__all__ = [
    "RefptsError",
    "RefptsWarning",
    "assess",
    "blim",
    "brp",
    "classify",
    "fit_sr",
    "forecast",
    "fp05",
    "load_stock",
    "rebuild",
    "run",
    "simulate",
]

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
    | `points-in-force` | The reference points are a mix, or a given benchmark is not used. | no |
    | `unused-key` | A key was set, and had no effect. | yes |
    | `overridden-key` | A key had no effect, because a given row overrides it. | yes |
    | `unused-row` | A given row had no effect. | yes |
    | `other-data` | Given rows were made from other data than this stock's. | yes |

    Attributes
    ----------
    code : str
        The kind of warning, from the table above.
    subject : str
        The key, quantity, or file and row that the warning is about. It may be empty.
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
            raise UsageError(f"{code!r} is no warning code; {suggest(code, _WARNING_CLASSES)}")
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
        Keys that override the stock file's, as `--set` does: `{"blim.method": "p80"}`.

    Returns
    -------
    Stock
        The data and settings, to pass to a step. Whatever the files' units, biomass and catch are
        then in tonnes, numbers in thousands, weights in kg, and mortality is per year. The step
        issues any warnings about the data.

    Raises
    ------
    RefptsError
        If a file cannot be read, the data cannot be used, or a key is unknown or out of range.

    References
    ----------
    [Files](files.md) describes the stock file and its tables, and `man refpts-stock` every key.

    Examples
    --------
    >>> stock = load_stock("stocks/medium", {"recruitment.model": "ricker"})
    >>> stock.name
    'example-medium'
    """
    return catalogue.load(Path(path), settings or {})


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
        Results of earlier steps, or rows of your own. They are used instead of being computed.
    table : {"at-age", "residuals", "parameters", "retrospective", "one-step-ahead", \
"leave-one-out", "jitter"}, optional
        Return this table instead of the result table. `refpts assess --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table, with each year's SSB and catch in tonnes, recruits in thousands and Fbar
        per year, and the fit's diagnostics. A quantity that does not exist has a null `value`, and
        `note` says why.

    Raises
    ------
    RefptsError
        If the stock has no assessment, the model cannot be fitted, the stock's data or the given
        rows cannot be used, or the table is unknown.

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
    """Fit stock-recruit curves, and rank them by AICc.

    The errors are lognormal, so a fitted curve predicts median recruitment.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The keys under `recruitment` choose the curves, the years and the
        intervals.
    given : polars.DataFrame, optional
        Results of earlier steps, or rows of your own. They are used instead of being computed.
    table : {"curves", "residuals", "alternatives"}, optional
        Return this table instead of the result table. `refpts fit-sr --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table, with each curve's parameters, steepness, R0, sigma, rho and AICc.
        Parameters are for SSB in tonnes and recruits in thousands. A quantity that does not exist
        has a null `value`, and `note` says why.

    Raises
    ------
    RefptsError
        If the stock's data or the given rows cannot be used, or the table is unknown.

    References
    ----------
    Cadigan (2013). Fitting a non-parametric stock-recruitment model in R that is useful for
    deriving MSY reference points and accounting for model uncertainty. *ICES Journal of Marine
    Science*. doi:10.1093/icesjms/fss183

    Winker et al. (draft). Consistency and robustness testing of candidate reference point systems
    for North East Atlantic stocks.

    Examples
    --------
    >>> stock = load_stock("stocks/medium", {"recruitment.model": "ricker,beverton-holt"})
    >>> fit_sr(stock).filter(quantity="aicc")["method"].to_list()
    ['ricker', 'beverton-holt']
    """
    return _perform(("fit-sr",), stock, given, table)


def blim(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """Estimate Blim, the SSB below which recruitment is impaired, and Bpa.

    Bpa = Blim exp(1.645 sigma), where sigma is the error of the last log SSB.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The keys under `blim` choose the methods.
    given : polars.DataFrame, optional
        Results of earlier steps, or rows of your own. They are used instead of being computed.
    table : {"history", "slopes", "precision", "alternatives", "regression"}, optional
        Return this table instead of the result table. `refpts blim --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table, with Blim by each method in tonnes. The method "selected" holds the Blim
        and Bpa that later steps use. A quantity that does not exist has a null `value`, and `note`
        says why.

    Raises
    ------
    RefptsError
        If the stock's data or the given rows cannot be used, or the table is unknown.

    References
    ----------
    van Deurs, Brooks, Lindegren, Henriksen and Rindorf (2021). Biomass limit reference points are
    sensitive to estimation method, time-series length and stock development. *Fish and Fisheries*
    22, 18–30. doi:10.1111/faf.12503

    Winker et al. (draft). Consistency and robustness testing of candidate reference point systems
    for North East Atlantic stocks.

    Examples
    --------
    >>> stock = load_stock("stocks/medium", {"blim.method": "p80"})
    >>> blim(stock).filter(method="selected", quantity="blim").select("label", "unit").row(0)
    ('p80', 'tonnes')
    """
    return _perform(("blim",), stock, given, table)


def brp(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """Estimate per-recruit and equilibrium reference points, productivity and targets.

    These include F0.1, Fmax, Fspr, Fmsy, Bmsy, MSY and B0, the Fmsy proxy Fbrp, and its SSB, Btrg.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The keys under `brp` choose the proxy, and those under `averaging` the
        years of biology and selectivity.
    given : polars.DataFrame, optional
        Results of earlier steps, or rows of your own. They are used instead of being computed.
    table : {"curves", "window", "fleets", "uncertainty"}, optional
        Return this table instead of the result table. `refpts brp --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table. F is Fbar per year, SSB and yield are in tonnes, and SSB per recruit is in
        kg. A quantity that does not exist has a null `value`, and `note` says why.

    Raises
    ------
    RefptsError
        If the stock's data or the given rows cannot be used, or the table is unknown.

    References
    ----------
    Albertsen and Trijoulet (2020). Model-based estimates of reference points in an age-based
    state-space stock assessment model. *Fisheries Research* 230, 105618.
    doi:10.1016/j.fishres.2020.105618

    Winker et al. (draft). Consistency and robustness testing of candidate reference point systems
    for North East Atlantic stocks.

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
    """Estimate Fp05, the F with a 5% risk of SSB below Blim, and the target Ftrg.

    By default Ftrg = min(Fbrp, Fp05). The method "eqsim" also gives the ICES reference points: Fmsy
    with its range, MSY Btrigger, Fpa and Flim.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The keys under `fp05` and `eqsim` choose the projection, and `seed` its
        random draws.
    given : polars.DataFrame, optional
        Results of earlier steps, or rows of your own. They are used instead of being computed.
    table : {"profile", "curves", "series", "sensitivity", "uncertainty"}, optional
        Return this table instead of the result table. `refpts fp05 --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table. F is Fbar per year, and SSB and yield are in tonnes. A quantity that does
        not exist has a null `value`, and `note` says why.

    Raises
    ------
    RefptsError
        If the stock's data or the given rows cannot be used, or the table is unknown.

    References
    ----------
    Winker et al. (draft). Consistency and robustness testing of candidate reference point systems
    for North East Atlantic stocks.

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

    Each rule sets catches from last year's stock, and all rules meet the same random draws.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The keys under `simulate` choose the rules and their errors, and `rules`
        defines your own.
    given : polars.DataFrame, optional
        Results of earlier steps, or rows of your own. They are used instead of being computed.
    table : {"trajectories", "trade-off"}, optional
        Return this table instead of the result table. `refpts simulate --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table, with each rule's risks as probabilities from 0 to 1, its yield as a ratio
        to that at Fmsy, and its median SSB and landings in tonnes. A quantity that does not exist
        has a null `value`, and `note` says why.

    Raises
    ------
    RefptsError
        If the stock's data or the given rows cannot be used, or the table is unknown.

    References
    ----------
    Winker et al. (draft). Consistency and robustness testing of candidate reference point systems
    for North East Atlantic stocks.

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

    A stock with only a series is judged against the values in its `[advice]` section.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The key `classify.scheme` chooses the status schemes.
    given : polars.DataFrame, optional
        Results of earlier steps, or rows of your own. They are used instead of being computed.
    table : {"status", "series", "points", "sag", "flr", "sources", "sensitivity", \
"uncertainty"}, optional
        Return this table instead of the result table. `refpts classify --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table, with each year's SSB in tonnes, its Fbar per year, its zone as a `label`,
        and the probabilities, from 0 to 1, that SSB is too low and F too high. A quantity that does
        not exist has a null `value`, and `note` says why.

    Raises
    ------
    RefptsError
        If the stock's data or the given rows cannot be used, or the table is unknown.

    References
    ----------
    Winker et al. (draft). Consistency and robustness testing of candidate reference point systems
    for North East Atlantic stocks.

    [Methods](methods.md#status) defines each scheme's zones.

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
    benchmark or the key `points` is "estimated". Under a US council's system the result holds its
    OFL and ABC, and the key `forecast.years` carries any scenario over several years.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. The keys under `forecast` choose the scenarios and the assumptions.
    given : polars.DataFrame, optional
        Results of earlier steps, or rows of your own. They are used instead of being computed.
    table : {"assumptions", "scenarios", "years", "at-age", "series"}, optional
        Return this table instead of the result table. `refpts forecast --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table, in which each scenario is a `method`. Catch and SSB are in tonnes, Fbar is
        per year, and changes are in percent. A quantity that does not exist has a null `value`, and
        `note` says why.

    Raises
    ------
    RefptsError
        If the stock's data or the given rows cannot be used, or the table is unknown.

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
        From `load_stock`. The keys under `rebuild` set the target, the year and the probability,
        and those under `forecast` the start, the recruits and any further scenarios.
    given : polars.DataFrame, optional
        Results of earlier steps, or rows of your own. They are used instead of being computed.
    table : {"recovery", "assumptions"}, optional
        Return this table instead of the result table. `refpts rebuild --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table. The method "selected" holds `tmin`, `tmax` and `ttarget` as calendar
        years, and `frebuild` per year. Each scenario is a method with `p_rebuilt` by year. A
        quantity that does not exist has a null `value`, and `note` says why.

    Raises
    ------
    RefptsError
        If the stock's data or the given rows cannot be used, or the table is unknown.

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
    """Work out the reference points and the stock's status in one call.

    This gives the rows of `fit_sr`, `blim`, `brp`, `fp05` and `classify`, each following the last.

    Parameters
    ----------
    stock : Stock
        From `load_stock`. With `{"system": "ices"}` among its settings, the run is an ICES
        benchmark.
    given : polars.DataFrame, optional
        Results of earlier steps, or rows of your own. They are used instead of being computed.
    table : {"status", "series", "points", "sag", "flr", "sources", "sensitivity", \
"uncertainty"}, optional
        Return this table instead of the result table. `refpts run --help` describes each.

    Returns
    -------
    polars.DataFrame
        The result table of all five steps. F is Fbar per year, SSB and yield are in tonnes, and
        recruits are in thousands. A quantity that does not exist has a null `value`, and `note`
        says why.

    Raises
    ------
    RefptsError
        If the stock's data or the given rows cannot be used, or the table is unknown.

    References
    ----------
    Winker et al. (draft). Consistency and robustness testing of candidate reference point systems
    for North East Atlantic stocks.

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
