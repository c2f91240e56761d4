"""A stock's typed results. Plain functions work each out from earlier ones, and resolver.py wires them together."""
