"""One holder as a whole: the holder's page, the timeline of all their money and cards, and export and erasure."""
