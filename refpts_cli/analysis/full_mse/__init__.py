"""Management strategy evaluation with the state-space assessment refitted every year."""
