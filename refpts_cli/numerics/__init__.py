"""Solvers, distribution functions, statistics and random streams."""
