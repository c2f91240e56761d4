"""The steps. Each asks a stock's resolver for typed results, and writes them as rows or as a table."""
