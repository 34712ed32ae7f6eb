"""Everything that faces a device: its token, the upload API, and virtual tills."""
