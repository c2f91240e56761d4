"""Refusing a harvest rate, the share of the fish that is caught, in the place of F."""

import re

from refpts_cli.errors import RefptsError

_HARVEST_RATE = re.compile(
    r"(?<![a-z])(harvest|exploitation|removal)[\s._-]?(rate|ratio|fraction|proportion)s?(?![a-z])"
    r"|[(\[]\s*(units?\s*[:=]\s*)?hr\s*[)\]]"  # FLR's unit
    r"|^hr$",
    re.IGNORECASE,
)


def names_harvest_rate(text: str) -> bool:
    """Return whether a heading or a title names a harvest rate."""
    return _HARVEST_RATE.search(text) is not None


def harvest_rate_error(place: object, text: str) -> RefptsError:
    """Return the error for values of F whose heading or title calls them a harvest rate."""
    return RefptsError(
        f"{place}: {text.strip()[:100]!r} names a harvest rate, and refpts needs instantaneous "
        "fishing mortality; convert the values to F, or if they are F already, reword that text"
    )
