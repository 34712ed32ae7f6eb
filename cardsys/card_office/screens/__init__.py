"""The card office's pages."""
