"""The true stock of a closed-loop simulation, which the shortcut and the full loop share.

It is built in three steps:

1. `true_future.TrueFuture` says which stock-recruit curve, biology years and M the true stock has.
2. `uncertain_stock.UncertainStock` adds the assessment's errors, as distributions.
3. `projection.operating_model.OperatingModel` holds the draws of some iterations, and runs them.

`agreed_years` gives the fishing of the intermediate years, which no rule can change.
"""
