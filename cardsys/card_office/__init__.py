"""Cards that are lost, frozen, damaged or expired, and accounts that are closed."""
