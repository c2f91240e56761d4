"""Downloads from databases that hold many stocks."""
