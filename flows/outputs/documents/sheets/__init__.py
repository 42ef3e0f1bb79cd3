"""The drivers' sheets, as PDF."""
