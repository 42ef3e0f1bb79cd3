"""A bound under every rule: the cheapest forest of drives, with a price on each rule that it breaks.

Left alone, a forest reaches a far district by one chain of short hops. In a plan, a set of orders is entered
once for each load that it needs, and whoever enters has only the hours between the way out and the deadline.
"""
