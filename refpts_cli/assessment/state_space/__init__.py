"""The state-space assessment model (SAM)."""
