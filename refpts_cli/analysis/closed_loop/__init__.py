"""The true stock of a closed-loop simulation, which the shortcut and the full loop share."""
