"""The command `refpts study`."""

from typing import Annotated, Literal

import typer

from refpts_cli import size_limits
from refpts_cli.cli.options import Call, Debug, Format, Jobs, Keys, Output, Plot, Scheduler, Seed

Name = Literal["thresholds", "spline", "catch-at-age", "coverage", "advice-rules"]
_HELP = """Rerun a paper's simulation experiment.

\b
thresholds    van Deurs et al.: bias and precision of five Blim methods; \
given stocks, also across them.
spline        Cadigan: bias and RMSE of Fmsy and Bmsy under four curves, on a stock's biology.
catch-at-age  Li et al.: the errors of the catch-at-age model in 13 cases.
coverage      Albertsen and Trijoulet: bias and interval coverage, \
simulated from a state-space stock.
              Given a stock with data at age: the same for fitted curves, \
under autocorrelated recruitment.
advice-rules  Winker et al.: the grid of rules and the robustness tests, on the given stocks.

\b
Example:
  refpts study spline stocks/medium --replicates 10 --only ricker
"""


def command(
    name: Annotated[Name, typer.Argument(metavar="NAME", help="The study.")],
    stocks: Annotated[
        list[str] | None,
        typer.Argument(metavar="[STOCK]...", help="The stocks, where the study takes any."),
    ] = None,
    replicates: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, max=size_limits.ITERATIONS, help="Default: the paper's number."
        ),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="Only these true curves (thresholds, spline, coverage), or cases (catch-at-age).",
        ),
    ] = None,
    table: Annotated[
        Literal["factors"] | None,
        typer.Option(help="Give each factor of the design its own column."),
    ] = None,
    keys: Keys = None,
    seed: Seed = None,
    format: Format = None,
    output: Output = None,
    plot: Plot = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    debug: Debug = False,
) -> None:
    from refpts_cli.cli.execute import study

    call = Call(
        stocks or [],
        keys=keys,
        seed=seed,
        format=format,
        output=output,
        plot=plot,
        jobs=jobs,
        scheduler=scheduler,
        debug=debug,
        table=table,
    )
    study(name, replicates, ",".join(only or []), call)


command.__doc__ = _HELP
