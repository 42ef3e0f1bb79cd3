"""A bound for long routes: prices on the orders that no fleet of timed routes can earn back.

There labelling is too slow, and the forest misses much by summing. A table holds the most that a route can
earn, by its last order and its time. Times are rounded down to ticks, so a larger table gives a better bound.
"""
