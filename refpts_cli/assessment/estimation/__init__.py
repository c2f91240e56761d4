"""Maximum likelihood with random effects, by the Laplace approximation."""
