"""A database back end that runs its own PostgreSQL in CARDSYS_HOME."""
