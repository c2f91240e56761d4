"""The command `refpts import`."""

from pathlib import Path
from typing import Annotated

import typer

from refpts_cli.cli.options import Debug, Force, Keys


def command(
    file: Annotated[
        Path, typer.Argument(exists=True, help="The file, or a folder of Lowestoft files.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="DIR",
            help="The stock folder to write. A file of several stocks gives one subfolder for "
            "each.",
        ),
    ],
    only: Annotated[
        list[str] | None,
        typer.Option("--stock", metavar="NAME", help="Import only this stock. May be repeated."),
    ] = None,
    keys: Keys = None,
    force: Force = False,
    debug: Debug = False,
) -> None:
    """Convert another program's files into stock folders.

    It reads FLStock objects, SAM and WHAM fits and r4ss's lists (.RData, .rda, .rds), Lowestoft
    files, Stock Synthesis's Report.sso, the .rdat files of ASAP, BAM and the NOAA VPA, and tables
    from ICES's Stock Assessment Graphs and RAM Legacy. Each stock's SSB is checked against the
    source's. The output lists the folders that were written.

    \b
    Example:
      refpts import ple4.RData -o plaice --set species="Pleuronectes platessa"
    """
    from refpts_cli.cli.inputs import overrides_of
    from refpts_cli.cli.streams import complain_of_each, emit
    from refpts_cli.formats.files import write_new_files
    from refpts_cli.formats.importers import convert
    from refpts_cli.tools.import_comparison import compare_forecast, compare_with_source

    converted = convert(file, output, overrides_of(keys), only or [])
    write_new_files(converted.files, force)
    for stock, benchmarks in converted.benchmarks:
        if benchmarks.ofl:  # A difference is only a note, as it concerns one system alone.
            converted.notes.append(compare_forecast(stock, benchmarks).text)
        comparison, is_far_from_source = compare_with_source(stock, benchmarks)
        if is_far_from_source:
            converted.warnings.append(comparison)
        else:
            converted.notes.append(comparison)
    complain_of_each("note", converted.notes)
    complain_of_each("warning", converted.warnings)
    complain_of_each("error", converted.refusals)
    emit("".join(f"{folder}\n" for folder in converted.folders).encode())
    raise typer.Exit(1 if converted.refusals else 0)
