"""The figures of the steps, the report and the studies. Only these modules load matplotlib."""
