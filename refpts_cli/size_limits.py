"""Sizes far above real use, past which input is refused before it can exhaust time or memory."""

FILE_BYTES = 256 * 2**20
STOCK_FILE_BYTES = 2**20
TABLE_CELLS = 50_000_000
SHEET_CELLS = 10_000_000  # in the rectangle around a workbook sheet's cells
AGES = 300
YEARS = 2000
SEASONS = 12
STOCK_CELLS = 5_000_000  # years, fleets, groups, seasons and ages, multiplied
ITERATIONS = 100_000
RESAMPLES = 20_000
NESTING = 32
