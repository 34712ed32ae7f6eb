"""Who and what an organisation has: holders, cards, purses, merchants, terminals and keys."""
