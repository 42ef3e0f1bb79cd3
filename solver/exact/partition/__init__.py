"""Set partitioning over routes, by branch, cut and price. `decision_series.py` asks the questions.

Column generation finds prices on the orders. Its routes come from labelling with short memories (ng-routes),
which admits every true route; only a full sweep can refute. Cuts and longer memories tighten that while it
pays. A small gap is then closed by listing the routes that fit in it, and a large one by branching.
"""
