"""Any table file as cells, numbers, years and ages."""
