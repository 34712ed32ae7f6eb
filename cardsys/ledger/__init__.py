"""The books: double-entry bookkeeping in integer fen, and in counts for purses that hold meals or visits."""
