"""Bounds for long routes, by load or by time: prices on the orders that no fleet of routes can earn back."""
