"""Far orders on a full fleet: their vehicles have no time to fill up, and the others lack room.

Column generation finds the routes through the far orders that waste least room. If even those waste more than
the fleet has to spare, the deadline is refuted. Otherwise a plan is built around them, which the search alone
seldom finds, since it cannot give a far order a vehicle of its own without emptying one.
"""
