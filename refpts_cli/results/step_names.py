"""The names of the steps, which are both commands and values of the result table's step column."""

# The steps that work on a stock, in the order of the command list.
STOCK_STEPS = (
    "fit-sr",
    "blim",
    "brp",
    "fp05",
    "simulate",
    "classify",
    "forecast",
    "rebuild",
    "assess",
)
# The other commands that write a result table.
OTHER_STEPS = ("convert", "study")
