"""A stock's typed results, each worked out once and kept with its source."""
