"""`vrpmd web`: the drivers' pages and the dispatcher's board, served from the published versions.

The service's own process only reads files and stores taps. Whatever computes runs in a child, behind them.
"""
