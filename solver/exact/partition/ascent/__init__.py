"""A bound for full fleets and long routes: prices on the orders that no fleet of routes can earn back."""
