"""Stored uploads, the rules that turn their records into bookings, and cases."""
