"""The back office for stored-value cards."""
