"""The clearing rules, with no I/O. Rule numbers are those of docs/clearing.md.

Given the same records, they give the same balances in whatever order the records came.
"""
