"""The state-space and catch-at-age models, on one estimation core. Fitting needs casadi."""
