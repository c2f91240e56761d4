"""Fitted stock-recruit curves and the ensembles that carry their uncertainty."""
