"""The statistical catch-at-age model of Li et al. (2021)."""
