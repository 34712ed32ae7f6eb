"""What makes the parts one product: settings, URLs, the command line, the servers and the database."""
