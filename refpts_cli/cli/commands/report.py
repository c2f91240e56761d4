"""The command `refpts report`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from refpts_cli.cli.options import (
    POINTS,
    Call,
    Debug,
    Given,
    Jobs,
    Keys,
    Scheduler,
    Seed,
    Stocks,
    Strict,
    System,
)

_Page = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")]
_Points = Annotated[
    Literal["agreed", "estimated"] | None, typer.Option(POINTS.name, help=POINTS.help)
]


def command(
    stocks: Stocks,
    output: _Page = Path("report.html"),
    given: Given = None,
    keys: Keys = None,
    seed: Seed = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    system: System = None,
    points: _Points = None,
    strict: Strict = False,
    debug: Debug = False,
) -> None:
    """Write one self-contained HTML report.

    It opens with the status, the reference points, the advice and any doubts. Then come the stock's
    past, and each decision with its figure, its reason and its alternatives. Many stocks get an
    overview first.

    \b
    Example:
      refpts report stocks/low stocks/medium -o report.html
    """
    from refpts_cli.cli.execute import report

    report(
        Call(
            stocks,
            given=given,
            keys=keys,
            seed=seed,
            output=output,
            jobs=jobs,
            scheduler=scheduler,
            strict=strict,
            debug=debug,
            system=system,
            flags={POINTS.key: points} if points else {},
        )
    )
