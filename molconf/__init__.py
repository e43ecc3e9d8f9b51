"""Molecular structures from distances.

The public interface is the names in __init__.pyi, and `molconf.sklearn`. Everything else may
change. Names are imported on first use, which keeps the command line quick to start.
"""

from typing import Any

import lazy_loader

_import, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "snl"]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("molconf")
    return _import(name)
