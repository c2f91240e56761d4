"""The few rows that tell a stock's story, for the terminal and for the report."""

from refpts_cli.results import SELECTED, Reason, Row, find, methods_in, rounded

_CURVE = "the chosen curve"
_HEADLINE = (
    ("Curve", "fit-sr", SELECTED, "model"),
    ("Steepness", "fit-sr", _CURVE, "steepness"),
    ("Productivity", "brp", "leslie", "productivity"),
    ("Blim", "blim", SELECTED, "blim"),
    ("Bpa", "blim", SELECTED, "bpa"),
    ("Bthresh", "brp", SELECTED, "bthresh"),
    ("Btrigger", "brp", SELECTED, "btrigger"),
    ("Btrg", "brp", SELECTED, "btrg"),
    ("Bmsy", "brp", _CURVE, "bmsy"),
    ("B0", "brp", _CURVE, "b0"),
    ("MSY", "brp", _CURVE, "msy"),
    ("Fmsy", "brp", _CURVE, "fmsy"),
    ("Flim", "brp", _CURVE, "flim"),
    ("MSY Btrigger (EqSim)", "fp05", "eqsim", "btrigger"),
    ("Fmsy (EqSim)", "fp05", "eqsim", "fmsy"),
    ("Fpa (EqSim)", "fp05", "eqsim", "fpa"),
    ("Flim (EqSim)", "fp05", "eqsim", "flim"),
    ("Fp05 (EqSim)", "fp05", "eqsim", "fp05"),
    ("Fbrp", "brp", SELECTED, "fbrp"),
    ("Fp05", "fp05", "constant-f", "fp05"),
    ("Ftrg", "fp05", SELECTED, "ftrg"),
)


def scheme_of(rows: list[Row]) -> str:
    return next((row.method for row in rows if row.step == "classify"), "")


def chosen_curve(rows: list[Row]) -> str:
    choice = find(rows, "brp", SELECTED, "model") or find(rows, "fit-sr", SELECTED, "model")
    return choice.estimate.label if choice else next(iter(methods_in(rows, "fit-sr")), "")


def headline(rows: list[Row]) -> list[tuple[str, Row]]:
    """With their titles. Where the status went by another value, as for a series, that one is shown."""
    curve, scheme, found = chosen_curve(rows), scheme_of(rows), []
    for title, step, method, quantity in _HEADLINE:
        row = find(rows, step, curve if method == _CURVE else method, quantity)
        used = find(rows, "classify", "wkref", quantity) if scheme == "wkref" and method == SELECTED else None
        row = used if used and used.value is not None and not (row and row.value == used.value) else row
        if row and row.estimate.reason is not Reason.NEEDS_AGES:
            found.append((title, row))
    return found


def latest_status(rows: list[Row]) -> dict[str, Row]:
    """The last year's rows of the first scheme; the last year with a zone, if there is one."""
    own = [row for row in rows if row.step == "classify" and row.method == scheme_of(rows) and row.year is not None]
    years = [row.year or 0 for row in own if row.quantity == "zone" and row.estimate.label] or [
        row.year or 0 for row in own
    ]
    return {row.quantity: row for row in own if row.year == max(years)}


def shown(row: Row | None) -> str:
    if row is None:
        return ""
    if row.value is None or row.quantity in ("boundary", "basis", "objectives_met"):
        return row.estimate.label or ("" if row.quantity == "equation" else "none")
    return (
        f"{row.value:.2f}"
        if row.quantity.startswith("p_") or row.quantity in ("nll", "aic", "aicc")
        else rounded(row.value)
    )


def interval(row: Row) -> str:
    return "" if row.lower is None or row.upper is None else f"{rounded(row.lower)} to {rounded(row.upper)}"


def overview(rows: list[Row]) -> dict[str, str]:
    points, status = dict(headline(rows)), latest_status(rows)
    return {
        "stock": rows[0].stock,
        "year": str(status["zone"].year) if status else "",
        "SSB": shown(status.get("ssb")),
        **{title: shown(points.get(title)) for title in ("Blim", "Btrg")},
        "Fbar": shown(status.get("fbar")),
        "Ftrg": shown(points.get("Ftrg")),
        "zone": shown(status.get("zone")),
    }
