"""The holder's page, and the pages for export and erasure."""
