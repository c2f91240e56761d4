"""Where each value comes from: given rows, settings, defaults, and what went unused."""
