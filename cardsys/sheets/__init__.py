"""Reads and writes spreadsheets as people really save them. No Django."""
