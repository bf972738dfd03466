"""A model's identity: a hash of its code and of everything that the code can be seen to use.

It errs towards change. A fingerprint that differs costs runs; one that fails to differ would
hand out stale results. Stored runs are filed under it, so what it hashes is frozen: anything
further is found by dependencies.py and joined to it by identity.py.
"""

import ast
import copyreg
import dis
import hashlib
import importlib.metadata
import io
import logging
import sys
import threading
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from wythe._core.syntax import parse_module
from wythe.problems.running.user_modules import imports_in, is_library, read_source, source_of

PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
_STATELESS = (io.IOBase, logging.Logger, type(threading.Lock()), type(threading.RLock()))
# Fixed, so that a new release keeps stored runs. `CORRECTED` lists the modules that changed.
OWN_VERSION = "0.1.0"
# Stored runs were filed under these names, for the classes that a model may hold or use.
_HASHED_AS = {
    "wythe.problems.inputs.joint": "wythe.problems.inputs",
    "wythe.problems.inputs.variables": "wythe.problems.variables",
    "wythe.problems.inputs.families": "wythe.problems.families",
    "wythe.problems.inputs.conditional": "wythe.problems.conditional",
    "wythe.problems.inputs.renewed": "wythe.reliability.updating.renewed",
    "wythe.problems.inputs.foreign": "wythe.problems.foreign_variables",
    "wythe.surrogates.polynomial.expansion": "wythe.surrogates.expansion",
    "wythe.surrogates.polynomial.pce": "wythe.surrogates.pce",
    "wythe.surrogates.gaussian.covariance": "wythe.surrogates.covariance",
    "wythe.surrogates.gaussian.process": "wythe.surrogates.process",
    "wythe.surrogates.gaussian.kriging": "wythe.surrogates.kriging",
    "wythe.surrogates.gaussian.pc_kriging": "wythe.surrogates.pc_kriging",
    "wythe._core.errors": "wythe.problems.errors",
    "wythe._core.warnings": "wythe.problems.errors",
    "wythe.sensitivity.correction.corrector": "wythe.sensitivity.corrector",
    "wythe.sensitivity.correction.trend": "wythe.sensitivity.trend",
}


def fingerprint(model: Any) -> str:
    return hashed(model)[1]


def hashed(model: Any, own_version: str | None = OWN_VERSION) -> tuple["Hasher", str]:
    """The fingerprint, after the hasher that knows what it covers.

    With no `own_version`, wythe counts by its installed version, like any other library.
    """
    hasher = Hasher(own_version)
    try:
        return hasher, hasher.digest(model)
    except (TypeError, RecursionError, NotImplementedError) as error:
        raise ValueError(
            "the run store cannot tell when this model changes, because the model cannot be "
            f"fingerprinted ({error}). Name it with model_id=, and change that name whenever the "
            "model changes."
        ) from None


class Hasher:
    def __init__(self, own_version: str | None = OWN_VERSION) -> None:
        self._own_version = own_version
        self._hash = hashlib.sha256()
        # Holding each object keeps its id from being used again.
        self._seen: dict[int, tuple[int, Any]] = {}
        self.modules: set[str] = set()
        self.members: dict[tuple[str, str], Any] = {}
        self.files: set[Path] = set()

    def digest(self, value: Any) -> str:
        self.add(value)
        return self._hash.hexdigest()[:32]

    def add(self, *values: Any) -> None:
        for value in values:
            if type(value) in PLAIN:
                self._hash.update(f"{value!r};".encode(errors="backslashreplace"))
            elif type(value) is tuple:
                self.add("tuple", len(value), *value)
            elif id(value) in self._seen:
                self.add("seen", self._seen[id(value)][0])
            else:
                self._seen[id(value)] = len(self._seen), value
                self.add_object(value)

    def add_object(self, value: Any) -> None:
        if isinstance(value, ModuleType):
            self.add_module(value.__name__)
        elif isinstance(value, type):
            self._add_class(value)
        elif hasattr(type(value), "fingerprint_parts"):
            self.files |= set(getattr(value, "held_files", dict)())
            self.add(type(value).__name__, value.fingerprint_parts())
        elif isinstance(value, CodeType):
            self.add(value.co_code, value.co_consts, value.co_names, value.co_varnames)
        elif isinstance(value, FunctionType):
            self.add_function(value)
        elif isinstance(value, MethodType):
            self.add(value.__func__, value.__self__)
        elif isinstance(value, classmethod):
            self.add(value.__func__)
        elif isinstance(value, property):
            self.add(value.fget)
        elif callable(value) and hasattr(value, "__wrapped__"):
            # numba's and functools' wrappers hold caches, which are no part of the model.
            self.add(type(value), value.__wrapped__)
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            self.add(str(value.dtype), value.shape)
            self._hash.update(value.tobytes())
        elif isinstance(value, set | frozenset):
            self.add("set", *sorted(Hasher().digest(member) for member in value))
        elif type(value) in (dict, list):
            self.add(type(value), tuple(value.items() if isinstance(value, Mapping) else value))
        elif isinstance(value, Path):
            self.add_path(value)
        elif not isinstance(value, _STATELESS):
            self._add_state(value)

    def add_path(self, path: Path) -> None:
        self.files.add(path.absolute())
        self.add(str(path), file_digest(path) if path.is_file() else None)

    def _add_state(self, value: Any) -> None:
        """Any other object is what pickle would keep of it."""
        reducer = copyreg.dispatch_table.get(type(value))
        parts = reducer(value) if reducer else value.__reduce_ex__(4)
        if type(value).__module__.startswith("scipy.stats."):
            parts = tuple(_as_made(part) if type(part) is dict else part for part in parts)
        for part in (type(value), parts) if isinstance(parts, str) else parts:
            self.add(tuple(part) if isinstance(part, Iterator) else part)

    def _add_class(self, kind: type) -> None:
        self.add(kind.__qualname__)
        self.add_module(kind.__module__)
        if not is_library(kind.__module__):
            self.add(kind.__bases__)
            for name, member in vars(kind).items():
                member = getattr(member, "func", member)
                bookkeeping = name.startswith(("__", "_abc_")) and not callable(member)
                # From Python 3.14 on, a function computes the annotations.
                bookkeeping = bookkeeping or name.startswith("__annotate")
                if not bookkeeping and not type(member).__name__.endswith("_descriptor"):
                    self.add(name, member)

    def add_function(self, function: FunctionType) -> None:
        module = function.__globals__.get("__name__", "__main__")
        self.add_module(module)
        self.add(function.__code__, function.__defaults__, function.__kwdefaults__)
        for cell in function.__closure__ or ():
            self.add(None if cell == CellType() else cell.cell_contents)
        if is_library(module):
            return
        self.add(vars(function))
        self.members.setdefault((module, function.__name__), function)
        steps = list(instructions(function.__code__))
        attributes = [i.argval for i in steps if i.opname in ("LOAD_ATTR", "LOAD_METHOD")]
        for instruction in steps:
            if instruction.opname == "IMPORT_NAME":
                self.add_module(instruction.argval)
            elif instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                value = function.__globals__.get(instruction.argval)
                self.members[module, instruction.argval] = value
                self.add_global(value, attributes)

    def add_global(self, value: Any, attributes: list[str]) -> None:
        first_visit = id(value) not in self._seen
        self.add(value)
        if isinstance(value, ModuleType) and not is_library(value.__name__):
            for name in (name for name in attributes if name in vars(value)):
                member = self.members[value.__name__, name] = vars(value)[name]
                if first_visit or not isinstance(member, ModuleType):
                    self.add_global(member, attributes)

    def add_module(self, name: str) -> None:
        """A library counts by its version; a user's file by its code and that of its imports."""
        if name in self.modules or name in ("", "__main__"):
            return
        self.modules.add(name)
        path = source_of(name)
        if is_library(name):
            package = name.partition(".")[0]
            own = self._own_version if package == "wythe" else None
            version = (own,) if own else _version(package)
            self.add(_HASHED_AS.get(name, name), version)
        elif path and path.suffix == ".py":
            source = read_source(path)
            self.add(code_of(source))
            package = name if path.stem == "__init__" else name.rpartition(".")[0]
            for imported in imports_in(source, package):
                if not is_library(imported.partition(".")[0]):
                    self.add_module(imported)
        elif path:
            self.files.add(path.absolute())
            self.add(file_digest(path))


def _as_made(state: dict[str, Any]) -> dict[str, Any]:
    """A scipy distribution's state without its caches, or NumPy's shared random generator,
    which starts differently in every process.
    """
    shared = np.random.random.__self__  # type: ignore[attr-defined]
    state = {name: value for name, value in state.items() if value is not shared}
    state.pop("_moment_methods", None)  # set on first use
    caches = (name for name in state if name.endswith("_cache"))
    return state | {name: {} if type(state[name]) is dict else None for name in caches}


@lru_cache(maxsize=256)
def code_of(source: bytes) -> str:
    """Without comments and layout."""
    return ast.dump(parse_module(source))


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


@cache
def _version(package: str) -> tuple[str, ...]:
    if package in sys.stdlib_module_names:
        return ()
    try:
        return (importlib.metadata.version(package),)
    except importlib.metadata.PackageNotFoundError:
        distributions = importlib.metadata.packages_distributions().get(package, [])
        return tuple(sorted(map(importlib.metadata.version, distributions)))
