"""The importer of Stock Synthesis reports."""
