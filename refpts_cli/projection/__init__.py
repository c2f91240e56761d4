"""Projections: one population step, shared by constant F, EqSim, feedback and forecasts."""
