"""The result table, as it is read and written."""
