"""What a run does around planning: reading its news, tracing versions and orders, backfills and learning."""
