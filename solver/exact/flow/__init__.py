"""A bound under every rule: a linear programme over arcs, along which time flows, with cuts and branches.

Cuts make routes enter a set of orders as often as its load or its work requires. The weakest branch is
always next, so the bound holds at any moment. Time is averaged wherever fractions of routes meet, and loads
are known only through the cuts, so the bound is weakest where full vehicles drive far and service is short.
"""
