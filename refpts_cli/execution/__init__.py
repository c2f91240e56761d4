"""Running steps on many stocks: in this process, in several, or on a cluster."""
