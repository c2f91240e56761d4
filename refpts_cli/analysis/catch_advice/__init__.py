"""The short-term forecast: its assumptions, scenarios and catch options."""
