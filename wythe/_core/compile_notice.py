"""What a user sees while numba compiles. This module does not import numba."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

TEXT = "Compiling wythe's numerical code. This happens on first use only, and takes some seconds."


def _if_watched(function: Any) -> AbstractContextManager[Any]:
    from wythe._core.progress import progress

    line = progress(None, TEXT)
    line.bar_format, line.delay = "{desc}", 0
    line.refresh()
    return line


# Entered while one of wythe's functions compiles. The command puts its own here.
while_compiling: Callable[[Any], AbstractContextManager[Any]] = _if_watched
