"""The commands that are no steps: check, compare, convert and the example stocks."""
