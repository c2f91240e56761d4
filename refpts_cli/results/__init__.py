"""Estimates, their intervals, the rows of the result table, and warnings."""
