"""What a turn of the year keeps of its file of newcomers."""

import msgspec


class Entry(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """A row of the file. A newcomer has a `name`, and one who is known has the id of a `holder`."""

    number: str
    department: str
    category: str
    name: str = ""
    holder: int | None = None
