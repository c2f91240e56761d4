"""What the title of a Lowestoft file says about its numbers."""

from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.captions import with_caption_units
from refpts_cli.formats.tables.columns import Column
from refpts_cli.formats.tables.harvest_rates import harvest_rate_error, names_harvest_rate
from refpts_cli.results.stock_warnings import WarningCode


def check_title(title: str, name: object, quantity: str, sources: Sources) -> None:
    """Refuse a file of F whose title calls it a harvest rate, and warn of an unexpected unit.

    The unit is not converted, because people copy one file to make the next, title and all.
    """
    if quantity == "f" and names_harvest_rate(title):
        raise harvest_rate_error(f"{name}, line 1", title)
    if quantity.endswith("numbers"):
        key, unit = "units.numbers", str(sources.units.numbers)
    elif quantity.endswith("weight"):
        key, unit = "units.weight", sources.units.weight
    else:
        return
    try:
        columns = with_caption_units({quantity: Column(0)}, [title], name, sources)
        if columns[quantity].factor == 1:
            return
    except RefptsError:
        pass  # a unit that is not understood gets the same warning
    sources.warn(
        WarningCode.DOUBTFUL_DATA,
        f"{name}, line 1: the title {title.strip()[:100]!r} seems to name another unit, but the "
        f"values are taken to be in {unit}; if the title is right, set {key} or convert the values",
    )
