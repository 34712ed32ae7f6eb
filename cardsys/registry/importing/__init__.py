"""Spreadsheets into the registry: all rows of a file, or none."""
