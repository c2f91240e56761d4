"""Per-recruit and equilibrium reference points, and productivity."""
