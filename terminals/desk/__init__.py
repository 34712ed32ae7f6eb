"""The routes that a desk's bridge calls, and the admin's page of desks."""
