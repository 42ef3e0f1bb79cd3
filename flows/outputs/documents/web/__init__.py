"""Self-contained HTML pages: the report, the drivers' phone pages and the trends."""
