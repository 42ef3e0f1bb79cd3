"""Set partitioning over routes, by branch, cut and price. `decision_series.py` asks the questions."""
