"""Organisations and their event logs."""
