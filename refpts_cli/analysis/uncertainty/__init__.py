"""The sources of uncertainty in reference points, and the alternative inputs that carry each."""
