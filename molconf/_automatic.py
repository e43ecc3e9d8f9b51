"""The default of `offset`, apart from the code that uses it so that --help stays quick."""


class _Automatic(int):
    """An offset of 0 that nobody asked for, so that a clear shift may be applied."""


AUTOMATIC = _Automatic(0)


def is_automatic(offset: object) -> bool:
    """Return whether the caller left the offset open."""
    return isinstance(offset, _Automatic)
