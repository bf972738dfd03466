"""Warnings as data: each has a stable code, and travels with the result that it is about."""

import contextlib
import functools
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Self

PACKAGE_FOLDER = Path(sys.modules["wythe"].__path__[0])
_NOT_THE_USER = (f"{PACKAGE_FOLDER}{os.sep}", contextlib.__file__, functools.__file__)


class Caution(str):
    """The text of a warning, with its parts.

    Parameters
    ----------
    code : str
        Names the kind of warning. It stays the same from release to release; the text may not.
    message : str
        What is wrong.
    remedy : str, optional
        What to do about it. The text is the message, a space and the remedy.

    Examples
    --------
    >>> caution = wy.Caution("few-runs", "Only 5 runs.", "Add runs.")
    >>> caution.code, str(caution)
    ('few-runs', 'Only 5 runs. Add runs.')
    """

    code: str
    message: str
    remedy: str

    def __new__(cls, code: str, message: str, remedy: str = "") -> Self:
        self = super().__new__(cls, f"{message} {remedy}".rstrip())
        self.code, self.message, self.remedy = code, message.rstrip(",:;"), remedy
        return self

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)


class WytheWarning(UserWarning):
    """A result needs care before it is used. `code` names the kind of warning.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = wy.monte_carlo(wy.Problem({"R": wy.Normal(mean=9, std=1)}, "R"), n=100, seed=1)
    >>> caught[0].category is wy.WytheWarning
    True
    """

    @property
    def code(self) -> str:
        return as_caution(self).code


class ExtrapolationWarning(WytheWarning):
    """A surrogate was asked about points far outside the runs it was fitted to.

    Examples
    --------
    >>> import warnings
    >>> line = wy.PCE().fit([[1], [2], [3], [4], [5]], [2, 4, 6, 8, 10])
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = line.predict([[100]])
    >>> caught[0].category is wy.ExtrapolationWarning
    True
    """


_CATEGORIES = dict.fromkeys(("extrapolation", "inputs-beyond-runs"), ExtrapolationWarning)
# Each hears a warning in turn, innermost first, and says whether it ends there.
_LISTENERS: ContextVar[tuple[Callable[[Caution], bool], ...]] = ContextVar("listeners", default=())
_SHOWN: ContextVar[tuple[list[Caution], ...]] = ContextVar("shown", default=())


def warn(code: str, message: str, remedy: str = "") -> None:
    emit(Caution(code, message, remedy))


def emit(*cautions: Caution) -> None:
    """Warn of each, pointing at the user's own line."""
    for caution in cautions:
        if not any(listener(caution) for listener in _LISTENERS.get()):
            warning = _CATEGORIES.get(caution.code, WytheWarning)(caution)
            pass_on(warning)
            if not _is_ignored(warning):
                for shown in _SHOWN.get():
                    shown.append(caution)


def _is_ignored(warning: Warning) -> bool:
    """Whether the user's filters may hide it. A filter for one module counts for all."""
    for action, text, category, module, line in warnings.filters:
        is_match = isinstance(warning, category) and (text is None or text.match(str(warning)))
        if is_match and (action == "ignore" or not (module or line)):
            return action == "ignore"
    return False


@contextlib.contextmanager
def watching_shown() -> Iterator[list[Caution]]:
    """List the warnings of a piece of work that the user gets to see."""
    shown: list[Caution] = []
    token = _SHOWN.set((shown, *_SHOWN.get()))
    try:
        yield shown
    finally:
        _SHOWN.reset(token)


def pass_on(warning: Warning | str) -> None:
    """Raise a warning of any library, pointing at the user's own line."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_NOT_THE_USER):
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)


def silenced(*codes: str) -> contextlib.AbstractContextManager[None]:
    """Drop the warnings with these codes, or all: for work that only explores."""
    return _listening(lambda caution: not codes or caution.code in codes)


@contextlib.contextmanager
def muted() -> Iterator[None]:
    """Like `silenced`, and for a model's own warnings too: for runs at far-fetched points."""
    with silenced(), warnings.catch_warnings(action="ignore"):
        yield


@contextlib.contextmanager
def collected(*, quietly: bool = False) -> Iterator[list[Caution]]:
    """List the warnings of a piece of work. Each reaches the user once, unless `quietly`."""
    captured: list[Caution] = []

    def listener(caution: Caution) -> bool:
        known = len(captured)
        captured[:] = distinct([*captured, caution])
        return quietly or len(captured) == known

    with _listening(listener):
        yield captured


def distinct(cautions: Iterable[object]) -> tuple[Caution, ...]:
    """Without repeats. Extrapolation comes back batch after batch in other words."""
    kept: dict[str, Caution] = {}
    for caution in map(as_caution, cautions):
        kept.setdefault(caution.code if caution.code == "extrapolation" else caution, caution)
    return tuple(kept.values())


def as_caution(warning: object) -> Caution:
    """Any text or exception as a Caution. One that is not wythe's has the code "other"."""
    text = warning.args[0] if isinstance(warning, WytheWarning) and warning.args else warning
    return text if isinstance(text, Caution) else Caution("other", str(text))


def as_line(warning: object) -> str:
    caution = as_caution(warning)
    return f"Warning: {caution} [{caution.code}]"


def as_data(cautions: Iterable[object]) -> dict[str, list]:
    """The keys that results and reports hold for their warnings."""
    listed = distinct(cautions)
    details = [{"code": c.code, "message": c.message, "remedy": c.remedy} for c in listed]
    return {"warnings": list(map(str, listed)), "warning_details": details}


@contextlib.contextmanager
def _listening(listener: Callable[[Caution], bool]) -> Iterator[None]:
    token = _LISTENERS.set((listener, *_LISTENERS.get()))
    try:
        yield
    finally:
        _LISTENERS.reset(token)
