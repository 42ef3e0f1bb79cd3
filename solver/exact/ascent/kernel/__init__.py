"""The compiled loops that fill the tables."""
