"""Checks that cast doubt on a result, and the table of where each value came from."""
