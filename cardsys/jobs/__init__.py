"""Background work: a fair queue, the advisory locks that limit workers, and the dispatch of each job to its task."""
