"""Everything that faces a device: its token, its APIs and downloads, the desk's bridge, and virtual devices."""

import cardsys  # noqa: F401 (it keeps the old paths of this package working too)
