"""Postal addresses: how they are spelled, parsed and matched, and where a map or a service puts them.

Nothing here reads a table. `intake/places/` does that, and gives the orders their points.
"""
