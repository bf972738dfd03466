"""Parsing formulas and Python files, safely beside other threads."""

import ast
import gc
import threading
from typing import Any

_parsing = threading.RLock()


def parse_module(source: str | bytes) -> ast.Module:
    return _parse(source, "exec")


def parse_expression(text: str) -> ast.expr:
    return _parse(text, "eval").body


def _parse(source: str | bytes, mode: str) -> Any:
    # Before Python 3.11.8, a parse raises SystemError if another one starts while it builds its
    # tree (CPython's gh-106905). Only a garbage collection lets other code run at that point.
    with _parsing:
        collecting = gc.isenabled()
        gc.disable()
        try:
            return ast.parse(source, mode=mode)  # noqa: TID251
        finally:
            if collecting:
                gc.enable()
