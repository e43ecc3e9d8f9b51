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


def is_floating(atom: Mention) -> bool:
    """Return whether it names one half of a prochiral pair as x or y."""
    return atom.name.rstrip("%*#")[-1:].lower() in ("x", "y")


Mentions = tuple[Mention, ...]  # the names that together select one end of a restraint
