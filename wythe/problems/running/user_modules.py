"""The user's own Python files: finding them, and importing them from source that was read once."""

import ast
import importlib.util
import os
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from wythe._core.pinning import pinned_bytes
from wythe._core.syntax import parse_module
from wythe._core.warnings import PACKAGE_FOLDER

# What a study's model.py is called while it runs; no import finds it.
STUDY_MODULE = "__wythe_model__"
IMPORTERS = frozenset({"import_module", "__import__"})
_LIBRARY_FOLDERS = [
    Path(folder).resolve()
    for folder in (
        *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
        *site.getsitepackages(),
        site.getusersitepackages(),
        str(PACKAGE_FOLDER),
    )
]
_swapping = threading.RLock()


def source_of(name: str) -> Path | None:
    """The module's file, found without importing anything, so that order cannot matter."""
    top, *rest = name.split(".")
    if top == STUDY_MODULE:
        return None
    try:
        spec = importlib.util.find_spec(top) if top else None
    except (ImportError, ValueError):
        spec = None
    candidates = [spec.origin] if spec and not rest else []
    for folder in (spec.submodule_search_locations or ()) if spec and rest else ():
        stem = Path(folder, *rest)
        candidates += [f"{stem}.py", str(stem / "__init__.py")]
    candidates.append(getattr(sys.modules.get(name), "__file__", None))
    return next((Path(file) for file in candidates if file and Path(file).is_file()), None)


def is_library(name: str) -> bool:
    top = name.partition(".")[0]
    if top == "__main__" or top in sys.builtin_module_names:
        return top != "__main__"
    path = getattr(sys.modules.get(top), "__file__", None) or source_of(top) or source_of(name)
    return top in sys.stdlib_module_names if path is None else in_library(str(path))


@lru_cache(maxsize=4096)
def in_library(path: str) -> bool:
    resolved = Path(path).resolve()
    return any(resolved.is_relative_to(folder) for folder in _LIBRARY_FOLDERS)


def with_parents(name: str) -> list[str]:
    parts = name.split(".")
    return [".".join(parts[: count + 1]) for count in range(len(parts))]


@lru_cache(maxsize=256)
def imports_in(source: bytes, package: str, *, by_call: bool = False) -> tuple[str, ...]:
    """What a file may import. `by_call` adds the likes of `import_module("steel")`."""
    names: list[str] = []
    for node in ast.walk(parse_module(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names += [module, *(f"{module}.{alias.name}" for alias in node.names)]
        elif by_call and isinstance(node, ast.Call) and _called(node) in IMPORTERS:
            names += [str(a.value) for a in node.args[:1] if isinstance(a, ast.Constant)]
    return tuple(names)


def _called(call: ast.Call) -> str:
    return getattr(call.func, "attr", getattr(call.func, "id", ""))


def all_imports(name: str, path: Path, source: bytes) -> list[str]:
    """With the packages above them. A file that does not parse is left to fail when it is run."""
    package = name if path.stem == "__init__" else name.rpartition(".")[0]
    with suppress(SyntaxError, ValueError, ImportError):
        return [
            m for found in imports_in(source, package, by_call=True) for m in with_parents(found)
        ]
    return []


def read_source(path: Path) -> bytes:
    """The text that an import would run."""
    for finder in sys.meta_path:
        if isinstance(finder, Sources):
            return finder.read(path)
    return pinned_bytes(path)


class Sources:
    """An import finder that reads each of the user's files once.

    It also passes over Python's compiled files, which miss an edit of the same length within the
    same second.
    """

    def __init__(
        self, texts: Mapping[Path, bytes] | None = None, places: Mapping[str, Path] | None = None
    ) -> None:
        self.texts, self.places = dict(texts or {}), dict(places or {})

    def read(self, path: Path) -> bytes:
        if path not in self.texts:
            self.texts[path] = pinned_bytes(path)
        return self.texts[path]

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        file = self.places.get(name)
        if file is None:
            others = (f for f in sys.meta_path if not isinstance(f, Sources))
            specs = (f.find_spec(name, path, target) for f in others if hasattr(f, "find_spec"))
            spec = next(filter(None, specs), None)
            if (
                not spec
                or type(spec.loader) is not SourceFileLoader
                or in_library(spec.loader.path)
            ):
                return spec
            file = Path(spec.loader.path)
        loader = _Loader(name, str(file), self.read(file))
        return importlib.util.spec_from_file_location(name, file, loader=loader)

    @contextmanager
    def installed(self) -> Iterator[None]:
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, source: bytes) -> None:
        super().__init__(name, path)
        self._source = source

    def get_code(self, fullname: str) -> CodeType:
        return compile(self._source, self.path, "exec", dont_inherit=True)


class FolderModules:
    """The modules of one study's folder, which are in `sys.modules` only while it is active.

    Many studies call a file helper.py, and one process may run several of them.
    """

    def __init__(self, folder: Path, texts: Mapping[Path, bytes] | None = None) -> None:
        self._folder, self._sources = folder, Sources(texts)
        self._paths = [str(folder)]
        self._names: set[str] | None = None
        self._modules: dict[str, ModuleType] = {}
        self._active = False

    def __reduce__(self) -> tuple[Any, ...]:
        return FolderModules, (self._folder, self._sources.texts)

    @contextmanager
    def active(self) -> Iterator[None]:
        with _swapping:
            if self._active:
                yield
                return
            hidden = {name: sys.modules.pop(name) for name in self._namesakes()}
            outer_path, outer_modules = list(sys.path), set(sys.modules)
            sys.path[:0] = self._paths
            sys.modules.update(self._modules)
            self._active = True
            try:
                with self._sources.installed():
                    yield
            finally:
                self._active = False
                added = [entry for entry in sys.path if entry not in outer_path]
                self._paths = list(dict.fromkeys([*added, *self._paths]))
                sys.path[:] = outer_path
                new = sys.modules.keys() - outer_modules
                own = [name for name in new if name in self._modules or self._holds(name)]
                self._modules = {name: sys.modules.pop(name) for name in own}
                sys.modules.update(hidden)

    def _namesakes(self) -> list[str]:
        """Loaded modules that would stand in for this folder's."""
        if self._names is None:
            files = (*self._folder.glob("*.py"), *self._folder.glob("*/"))
            self._names = {file.stem for file in files} - {"__main__"}
        tops = self._names | {name.partition(".")[0] for name in self._modules}
        taken = {
            top
            for top in tops & sys.modules.keys()
            if top in self._modules or (_is_users(sys.modules[top]) and self._shadows(top))
        }
        return (
            [name for name in list(sys.modules) if name.partition(".")[0] in taken] if taken else []
        )

    def _shadows(self, top: str) -> bool:
        """A folder without __init__.py gives way to a real module of its name."""
        files = self._folder / f"{top}.py", self._folder / top / "__init__.py"
        return any(map(Path.is_file, files)) or not getattr(sys.modules[top], "__file__", None)

    def _holds(self, name: str) -> bool:
        module = sys.modules[name]
        return _is_users(module) and any(
            Path(_place(module)).is_relative_to(os.path.abspath(entry)) for entry in self._paths
        )


def _place(module: Any) -> str:
    known = getattr(module, "__dict__", {})
    folders = known.get("__path__")
    # A namespace package's path cannot be listed once its parent has left sys.modules.
    with suppress(KeyError, TypeError, StopIteration):
        return os.path.abspath(known.get("__file__") or next(iter(folders or ())))
    return ""


def _is_users(module: Any) -> bool:
    place = _place(module)
    return bool(place) and not in_library(place)
