"""A bound for long routes: prices on the orders that no fleet of timed routes can earn back."""
