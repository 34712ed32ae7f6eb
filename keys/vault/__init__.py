"""Master keys, kept as wrapped rows. A key's owner is known here only as an opaque scope."""
