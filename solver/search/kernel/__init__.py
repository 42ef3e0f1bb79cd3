"""The search's compiled inner loop. Start at `layout`, for its records and flags, and then at `anneal`."""
