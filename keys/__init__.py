"""Card cryptography as plain functions, and the vault that keeps the master keys."""
