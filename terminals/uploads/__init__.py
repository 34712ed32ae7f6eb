"""The routes at which terminals send their records, and ask which of them the server has."""
