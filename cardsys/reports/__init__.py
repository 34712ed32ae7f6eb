"""Each report is defined once, and shown as a table, JSON, CSV or xlsx."""
