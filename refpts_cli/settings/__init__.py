"""The keys of the stock file, and the record of which were set and read."""
