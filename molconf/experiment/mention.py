"""How a file names atoms."""

from typing import NamedTuple


class Mention(NamedTuple):
    """Some atoms by name. An empty field matches everything; `name` may hold wildcards.

    The atoms are those bonded to one of `bonded_to`, if that is given, and none of `without`.
    """

    chain: str = ""
    resnum: str = ""
    resname: str = ""
    name: str = ""
    centroid: bool = False
    without: tuple["Mention", ...] = ()
    bonded_to: tuple["Mention", ...] = ()
