"""The reader of data at age."""
