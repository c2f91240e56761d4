"""The parts of the state-space model's likelihood. Each module gives the terms of one part."""
