"""Calibrate and optimise simulators, on a laptop or a cluster.

Only the names below are public. They are imported on first use, so that workers stay light.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ostrich_hpc.errors import OstrichError
from ostrich_hpc.version import __version__

if TYPE_CHECKING:
    from ostrich_hpc.api import Front, History, Result, load, minimize, run

__all__ = ["Front", "History", "OstrichError", "Result", "__version__", "load", "minimize", "run"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(importlib.import_module("ostrich_hpc.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
