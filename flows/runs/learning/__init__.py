"""Fitting service times, drives and their spreads to what really happened, testing the fit, and its file."""
