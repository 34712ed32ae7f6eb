"""The routes at which a terminal waits for the server's decision, and those of payment platforms."""
