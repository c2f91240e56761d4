"""The tables that a step writes on request, in place of the result table."""
