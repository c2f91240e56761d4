"""The raw data and configuration that an assessment model is fitted to."""
