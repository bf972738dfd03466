"""The name under which a model's runs are stored."""

import ast
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from wythe._core.errors import list_rows
from wythe._core.syntax import parse_module
from wythe._core.warnings import warn
from wythe.problems.running.dependencies import CORRECTED, Dependencies, modules_of, value_digest
from wythe.problems.running.fingerprint import OWN_VERSION, Hasher, code_of, file_digest, hashed

# A value that starts like this is a cache or a counter, and is meant to differ between processes.
_STARTING_VALUES: tuple[Any, ...] = (None, {}, [], False, 0)


def stored_name(
    model: Any, running: Dependencies, curve_length: int | None, has_runs: Callable[[str], bool]
) -> str:
    """The model's identity, unless the store knows the model only by an older one.

    Stores of formats 1 and 2 hashed the version in the installed metadata. In a clone with an
    editable install, that can be today's version even though older code wrote the store.
    """
    name = identity(model, running, curve_length)
    if running.unseen or has_runs(name):
        return name
    older = identity(model, running, curve_length, own_version=None)
    return older if has_runs(older) else name


def identity(
    model: Any,
    running: Dependencies,
    curve_length: int | None,
    own_version: str | None = OWN_VERSION,
) -> str:
    """The model's fingerprint, joined with whatever else the process that runs it depends on.

    Where there is nothing else it is the fingerprint itself, as in stores of format 1.
    """
    with modules_of(model):
        seen, digest = hashed(model, own_version)
    shared = seen.members.keys() & running.members.keys()
    covered = {member: value_digest(seen.members[member]) for member in shared}
    beyond: list[Any] = [
        (member, value)
        for member, value in sorted(running.members.items())
        if value != (covered.get(member) or running.as_written(member))
    ]
    beyond += [
        (name, code)
        for name, (_, source) in sorted(running.modules.items())
        if name not in seen.modules and (code := _code_that_acts(source))
    ]
    beyond += sorted(
        (path.name, file_digest(path))
        for path in running.files.keys() - seen.files
        if path.is_file()
    )
    beyond += [(name, CORRECTED[name]) for name in sorted(running.corrected)]
    if curve_length is not None:
        beyond.append(curve_length)
    if running.unseen:
        beyond.append(uuid.uuid4().hex)
        warn(
            "model-unseen",
            "Stored runs are not reused, because wythe cannot tell whether the model has changed: "
            f"{list_rows(sorted(running.unseen))} loads code that cannot be found before it runs.",
            "Import that code at the top of the file, or give the model a name with model_id.",
        )
    return Hasher().digest((digest, *beyond)) if beyond else digest


def warn_if_workers_differ(here: Dependencies, there: Dependencies) -> None:
    """Workers import a module from its file, and never see what was set in this process."""
    starting = {value_digest(value) for value in _STARTING_VALUES}
    differing = [
        ".".join(member)
        for member, value in sorted(there.members.items())
        if here.members.get(member, value) != value
        and value == there.as_written(member)
        and value not in starting
        and member[0] not in here.rewritten
    ]
    if differing:
        warn(
            "model-differs",
            f"The worker processes read {list_rows(differing)} from the module's file, which "
            "differs from the version in this Python session. The results use the version in the "
            "file.",
            "Reload the module, or make the change in its file.",
        )


def _code_that_acts(source: bytes) -> str:
    """Empty for a file with at most a docstring, as many an __init__.py is."""
    with suppress(SyntaxError, ValueError):
        tree = parse_module(source)
        return code_of(source) if len(tree.body) > bool(ast.get_docstring(tree)) else ""
    return repr(source)
