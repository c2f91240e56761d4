"""Blim, MSY reference points, targets, and the stochastic reference points."""
