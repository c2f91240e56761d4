"""Stock-recruit curves, their fitting, and the Blim methods."""
