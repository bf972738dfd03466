"""What a model stands on outside its own pickle: modules, the values in them, and files."""

import ast
import dis
import importlib
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from wythe._core.pinning import Stamps, stamps
from wythe._core.syntax import parse_module
from wythe.problems.running.fingerprint import PLAIN, Hasher, instructions
from wythe.problems.running.user_modules import (
    IMPORTERS,
    Sources,
    all_imports,
    is_library,
    read_source,
    source_of,
    with_parents,
)

_LOADERS = IMPORTERS | {"spec_from_file_location", "run_path", "run_module"}
_NAMING = ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM")

# Modules of wythe whose results were corrected, and how many times. Runs of a
# model that may use one are not answered from before that; all other stored runs are.
CORRECTED = dict.fromkeys(("csa_s304", "tms_402", "codes", "shear_wall", "reinforced"), 1)

# A module's name, and a name in it.
Member = tuple[str, str]


@dataclass
class Dependencies:
    """As one process sees them.

    modules: each of the user's modules, with its file and source.
    members: a digest of each value that the model uses from them, as it is in memory.
    files: those that the model holds as `Path` objects, and compiled modules.
    nearby: files that those modules hold, and may have read when they were imported.
    imports_later: whether a function imports one of the modules only when it is called.
    unseen: functions that load code which cannot be found before they run.
    rewritten: modules that an import hook, such as pytest's, may have changed.
    corrected: the parts of wythe, among CORRECTED, that the model may use.
    """

    modules: dict[str, tuple[Path, bytes]] = field(default_factory=dict)
    members: dict[Member, str] = field(default_factory=dict)
    files: Stamps = field(default_factory=dict)
    nearby: set[Path] = field(default_factory=set)
    imports_later: bool = False
    unseen: set[str] = field(default_factory=set)
    rewritten: set[str] = field(default_factory=set)
    corrected: set[str] = field(default_factory=set)

    def as_written(self, member: Member) -> str | None:
        """The member's digest, if its module's source alone settles it."""
        module, name = member
        return _written(self.modules[module][1]).get(name) if module in self.modules else None


def trace(model: Any, *, importing: bool = False) -> Dependencies:
    """Never fails. `importing` looks into the modules that a function imports when called."""
    tracer = _Tracer(importing)
    with modules_of(model), _imports_undone() if importing else nullcontext():
        tracer.follow(model)
    return tracer.found


def modules_of(model: Any) -> Any:
    """A context in which the model's own modules are the ones found."""
    return model.own_modules() if hasattr(type(model), "own_modules") else nullcontext()


def value_digest(value: Any) -> str:
    try:
        return _ValueHasher().digest(value)
    except Exception:
        return type(value).__name__


class _ValueHasher(Hasher):
    """A value without the modules, globals and files behind it, which are listed separately."""

    def add_module(self, name: str) -> None:
        pass

    def add_global(self, value: Any, attributes: list[str]) -> None:
        pass

    def add_path(self, path: Path) -> None:
        self.add(str(path))


class _Tracer(Hasher):
    """Walks a model as the fingerprint does, and further, but lists what it meets."""

    def __init__(self, importing: bool) -> None:
        super().__init__()
        self.found = Dependencies()
        self._importing = importing
        self._in_reach: dict[str, ModuleType] = {}
        self._names: set[str] = set()
        self._texts: set[str] = set()
        self._followed: set[Member] = set()

    def follow(self, model: Any) -> None:
        self.add(model)
        # A module may be handed from function to function, so any name may be asked of any.
        while waiting := sorted(
            (name, attribute)
            for name, module in self._in_reach.items()
            for attribute in self._names & vars(module).keys()
            if (name, attribute) not in self._followed and not attribute.startswith("__")
        ):
            for name, attribute in waiting:
                self._add_member(name, attribute, vars(self._in_reach[name])[attribute])
        if own := [name for name in self.modules if name.partition(".")[0] == "wythe"]:
            words = {
                word for text in (*own, *self._names, *self._texts) for word in text.split(".")
            }
            self.found.corrected = words & CORRECTED.keys()

    def add(self, *values: Any) -> None:
        self._texts.update(value for value in values if type(value) is str)
        super().add(*(value for value in values if type(value) not in PLAIN))

    def add_object(self, value: Any) -> None:
        if isinstance(value, ModuleType) and not is_library(value.__name__):
            self._in_reach[value.__name__] = value
        with suppress(Exception):
            if hasattr(type(value), "held_files"):
                self.found.files |= value.held_files()
            elif isinstance(value, set | frozenset):
                self.add(*value)
            elif type(value) is not np.ndarray or value.dtype.hasobject:
                super().add_object(value)

    def add_path(self, path: Path) -> None:
        self.found.files |= stamps([path.absolute()] if path.is_file() else [])

    def add_module(self, name: str) -> None:
        if name in self.modules or name in ("", "__main__"):
            return
        self.modules.add(name)
        if is_library(name):
            return
        path, others = source_of(name), with_parents(name)
        if path and path.suffix == ".py":
            self.found.modules[name] = path, read_source(path)
            loader = getattr(sys.modules.get(name), "__loader__", None)
            if not isinstance(loader, SourceFileLoader):
                self.found.rewritten.add(name)
            others += all_imports(name, *self.found.modules[name])
        elif path:
            self.add_path(path)
        for other in others:
            self.add_module(other)

    def add_function(self, function: FunctionType) -> None:
        super().add_function(function)
        space = function.__globals__
        module = space.get("__name__", "__main__")
        if is_library(module):
            return
        steps = list(instructions(function.__code__))
        used = {s.argval for s in steps if s.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        named = {s.argval for s in steps if s.opname in _NAMING}
        held = [cell.cell_contents for cell in function.__closure__ or () if cell != CellType()]
        held += [s.argval for s in steps if s.opname == "LOAD_CONST"]
        held += [*map(space.get, used), *(function.__defaults__ or ())]
        texts = {value for value in held if isinstance(value, str)}
        self._names |= named | texts
        if module != "__main__" and getattr(sys.modules.get(module), "__dict__", None) is space:
            self._note_files_of(space)
            for name in {*used, function.__name__} & space.keys():
                self._add_member(module, name, space[name])
        found = [self._add_import(*i) for i in _imports(steps, space.get("__package__"))]
        if not all(found) and {"sys", "path"} <= used | named | set(function.__code__.co_names):
            self.found.unseen.add(function.__name__)
        if _LOADERS & (used | named) and not self._add_loaded(texts, held):
            self.found.unseen.add(function.__name__)

    def _add_loaded(self, texts: set[str], held: list[Any]) -> bool:
        """Whether a function that loads code by a call names any."""
        names = [text for text in texts if all(map(str.isidentifier, text.split(".")))]
        paths = [Path(v) for v in held if isinstance(v, str | Path) and str(v).endswith(".py")]
        scripts = [path for path in paths if path.is_file()]
        self.add(*scripts)
        return any([self._add_import(name, ()) for name in names if source_of(name)] + scripts)

    def _add_import(self, name: str, taken: tuple[str, ...]) -> bool:
        """Whether the module can be found."""
        if is_library(name):
            return True
        names = [*with_parents(name), *(f"{name}.{item}" for item in taken)]
        existing = [module for module in names if source_of(module)]
        for module in existing:
            self.found.imports_later = True
            self.add_module(module)
            if self._importing:
                with suppress(Exception, SystemExit):
                    self.add(importlib.import_module(module))
        return bool(existing)

    def _add_member(self, module: str, name: str, value: Any) -> None:
        if (module, name) not in self._followed:
            self._followed.add((module, name))
            if module in self._in_reach:
                self._note_files_of(vars(self._in_reach[module]))
            if not isinstance(value, ModuleType):
                self.found.members[module, name] = value_digest(value)
            self.add(value)

    def _note_files_of(self, space: dict[str, Any]) -> None:
        paths = (value for value in list(space.values()) if isinstance(value, Path))
        self.found.nearby |= {path.absolute() for path in paths if path.is_file()}


def _imports(
    steps: list[dis.Instruction], package: str | None
) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each import statement's module, and the names taken from it."""
    steps = [step for step in steps if step.opname != "EXTENDED_ARG"]
    for level, taken, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME" and (package or not level.argval):
            name = importlib.util.resolve_name("." * level.argval + step.argval, package)
            yield name, taken.argval or ()


@contextmanager
def _imports_undone() -> Iterator[None]:
    """The model's own import must still be the first: it may set something up beforehand."""
    before, sources = set(sys.modules), Sources()
    own = next((finder for finder in sys.meta_path if isinstance(finder, Sources)), None)
    try:
        with nullcontext() if own else sources.installed():
            yield
    finally:
        for name in sys.modules.keys() - before:
            file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
            if file and Path(file) in (own or sources).texts:
                del sys.modules[name]
                package, _, child = name.rpartition(".")
                getattr(sys.modules.get(package), "__dict__", {}).pop(child, None)


@lru_cache(maxsize=256)
def _written(source: bytes) -> dict[str, str]:
    """The digests of a file's literal constants and plain functions."""
    try:
        tree = parse_module(source)
        constants = compile(tree, "", "exec", dont_inherit=True).co_consts
    except (SyntaxError, ValueError):
        return {}
    codes = {code.co_name: code for code in constants if isinstance(code, CodeType)}
    values: dict[str, Any] = {}
    for node in tree.body:
        with suppress(ValueError, TypeError):
            if isinstance(node, ast.FunctionDef):
                defaults = tuple(map(ast.literal_eval, node.args.defaults)) or None
                values[node.name] = FunctionType(codes[node.name], {}, argdefs=defaults)
            elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
                for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                    values[getattr(target, "id", "")] = ast.literal_eval(node.value)
    return {name: value_digest(value) for name, value in values.items()}
