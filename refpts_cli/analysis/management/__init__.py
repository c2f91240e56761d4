"""The reference points in force, harvest rules, stock status and the evaluation of rules."""
