"""The steps. Each asks a stock's analysis for typed results, and writes them as rows or tables."""
