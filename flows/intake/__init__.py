"""Reading and validating a day's tables. steps.py is the way in."""
