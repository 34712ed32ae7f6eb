"""Day close, its seal, and merchants' statements."""
