"""The full management strategy evaluation, in which the assessment is refitted every year.

A replicate is what the manual calls an iteration: one true stock, managed by one rule. `design`
gathers what a replicate needs, and `replicate` runs one. Each year `monitoring` simulates the data,
the assessment is refitted, and `yearly_advice` sets the quota. `loop` shares the replicates out,
and `checkpoint` keeps the finished ones.
"""
