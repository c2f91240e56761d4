"""The steps: a stock and earlier rows in, rows out."""
