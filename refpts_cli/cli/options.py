"""The options that commands share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import typer

from refpts_cli.errors import UsageError
from refpts_cli.settings.system_names import SystemName

_MOST_YEARS_IN_A_SPAN = 10_000

Stocks = Annotated[
    list[str],
    typer.Argument(metavar="STOCK...", help="Stock files, or folders that hold a stock.toml."),
]
Given = Annotated[
    list[str] | None,
    typer.Option(
        "--from", metavar="FILE", help="Earlier results, or - for standard input. Repeatable."
    ),
]
Keys = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a stock-file key. Repeatable."),
]
Seed = Annotated[
    int | None,
    typer.Option("--seed", metavar="N", min=0, help="The seed of every random draw. Default: 1."),
]
Format = Annotated[
    Literal["csv", "json", "table"] | None,
    typer.Option(
        "--format", help="Default: a table on a terminal, the file's ending with -o, else CSV."
    ),
]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="The output file: .csv, .json or .xlsx."),
]
Plot = Annotated[
    Path | None,
    typer.Option(
        "--plot",
        metavar="FILE",
        help="Draw the figure: .png, .svg or .pdf. With {stock} in the name, each stock gets a "
        "file. With {panel}, each panel does.",
    ),
]
Jobs = Annotated[
    int,
    typer.Option("--jobs", "-j", metavar="N", min=1, max=60, help="Work in this many processes."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster.")
]
Debug = Annotated[bool, typer.Option("--debug", help="Show a traceback on an error.")]
Verbose = Annotated[
    bool, typer.Option("--verbose", "-v", help="On a terminal, show every value's method too.")
]
Strict = Annotated[
    bool,
    typer.Option(
        "--strict", help="Fail a stock if anything that is given or set for it has no effect."
    ),
]
System = Annotated[
    SystemName | None,
    typer.Option(
        "--system",
        help="The advice framework: ices (EqSim and the MSY approach), wkref (the proposal of "
        "ICES's workshop WKREF1, and the default), or a US council's. (system)",
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]


@dataclass
class Call:
    """The arguments of one command line. The Annotated fields are the options that steps share."""

    stocks: Stocks
    given: Given = None
    keys: Keys = None
    seed: Seed = None
    format: Format = None
    output: Output = None
    plot: Plot = None
    jobs: Jobs = 1
    scheduler: Scheduler = None
    strict: Strict = False
    verbose: Verbose = False
    debug: Debug = False
    system: System = None
    table: str | None = None
    save: Path | None = None
    force: bool = False
    flags: dict[str, Any] = field(default_factory=dict)  # by stock-file key


class Flag(NamedTuple):
    """A command-line option that is shorthand for --set with one stock-file key."""

    name: str
    key: str
    help: str
    kind: Any = str  # the type that Typer reads
    metavar: str | None = None
    parse: Callable[[Any], Any] = lambda value: value  # turns that into the key's value
    is_list: bool = False  # It takes a,b, and may also be repeated.


def parse_years(text: str) -> list[int]:
    """Parse a list of years and spans, such as "1990,1995:1997", into every year that it names."""
    problem = UsageError(
        f"{text!r} is no list of years; write it as 1999, as 1990:2010, or as 1990,1995:1997"
    )
    years: list[int] = []
    for part in text.split(","):
        try:
            ends = [int(end) for end in part.replace("-", ":").split(":")]
        except ValueError:
            raise problem from None
        first, last = ends[0], ends[-1]
        if len(ends) > 2 or last < first or last - first >= _MOST_YEARS_IN_A_SPAN:
            raise problem
        years += range(first, last + 1)
    return years


def parse_span(text: str) -> list[int]:
    """Parse a span of years, such as "1990:2010", into its first and last year."""
    years = parse_years(text)
    if "," in text:
        raise UsageError(f"{text!r} is no span of years; write it as 1990:2010")
    return [years[0], years[-1]]


def parse_numbers(text: str) -> list[float]:
    """Parse numbers that are separated by commas."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise UsageError(f"{text!r} is no list of numbers; write it as 20,30") from None


MODEL = Flag(
    "--model",
    "recruitment.model",
    "Stock-recruitment models, as a,b or all or best.",
    metavar="NAMES",
    is_list=True,
)
INTERVAL = Flag(
    "--interval",
    "recruitment.interval",
    "The method for confidence intervals.",
    Literal["auto", "delta", "bootstrap", "none"],
)
RESAMPLE = Flag(
    "--resample",
    "recruitment.resample",
    "What the bootstrap resamples.",
    Literal["pairs", "residuals"],
)
RESAMPLES = Flag("--resamples", "recruitment.resamples", "Bootstrap replicates.", int, "N")
ITERATIONS = Flag("--iterations", "fp05.iterations", "The number of iterations.", int, "N")
SCHEME = Flag(
    "--scheme",
    "classify.scheme",
    "wkref, kobe, ices, dfo, nz or us; several, or all.",
    metavar="NAMES",
    is_list=True,
)
POINTS = Flag(
    "--points",
    "points",
    "The reference points for advice: the agreed ones under [advice], or the estimated ones.",
    Literal["agreed", "estimated"],
)
SENSITIVITY_TABLE = {
    "sensitivity": "the ICES procedure for reference points, with one choice changed at a time"
}
UNCERTAINTY_TABLE = {"uncertainty": "the standard error of each main reference point, by source"}
STATUS_TABLES = {
    "status": "one record for each year",
    "series": "catch, recruits, F and SSB with their intervals",
    "points": "the reference points in force, each with its source",
    "sag": "the assessment summary, as ICES's Stock Assessment Graphs takes it",
    "flr": "the data at age in FLR's long layout",
    "sources": "where each headline value came from",
    **SENSITIVITY_TABLE,
    **UNCERTAINTY_TABLE,
}
