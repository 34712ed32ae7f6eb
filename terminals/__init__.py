"""Everything that faces a device: its token, its APIs and downloads, the desk's bridge, and virtual devices."""
