"""A model that a study file names as `model.py:function` or `package.module:function`."""

import ast
import importlib
import inspect
import re
import sys
from collections.abc import Mapping
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from wythe._core.checks import suggestion
from wythe._core.errors import ModelSetupError
from wythe._core.syntax import parse_module
from wythe._core.units import factor, in_unit, is_pint, unit_of
from wythe.problems.running.user_modules import STUDY_MODULE, FolderModules


class UserFunction:
    """Each process loads the function for itself, so nothing in its module needs pickling.

    A Pint quantity that it returns is converted to `unit`, if that measures the same.
    """

    def __init__(self, reference: str, folder: Path, unit: str = "") -> None:
        self._unit = unit
        module, _, name = (part.strip() for part in reference.rpartition(":"))
        if not module or not name:
            raise ValueError(
                f'model.function must read like "model.py:capacity", not {reference!r}'
            )
        self._module, self._name = module.replace("\\", "/"), name
        self._path = folder / self._module if module.endswith(".py") else None
        self._modules = FolderModules((self._path.parent if self._path else folder).absolute())
        # Read once: a file edited while the study runs must not reach only some of the workers.
        self._source = self._path.read_bytes() if self._path else None

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(self.loaded_function)

    def load(self) -> None:
        """Fail now if the function cannot be found."""
        _ = self.loaded_function

    def __call__(self, /, **values: Any) -> Any:
        with self.own_modules():
            returned = self.loaded_function(**values)
        if not (self._unit and self._uses_pint):
            return returned
        if isinstance(returned, Mapping):  # outputs of other kinds keep their own units
            return {
                name: self._converted(output) if self._is_alike(output) else output
                for name, output in returned.items()
            }
        return self._converted(returned) if is_pint(returned) else returned

    def _is_alike(self, output: Any) -> bool:
        return is_pint(output) and factor(unit_of("the output", output), self._unit) is not None

    def _converted(self, output: Any) -> Any:
        try:
            return in_unit("the model's output", output, self._unit)
        except ValueError as error:
            raise ModelSetupError(f"model.unit: {error!s:.300}") from None

    @cached_property
    def _uses_pint(self) -> bool:
        """Known before any run, since the stored runs of such a model depend on `unit`."""
        held = getattr(inspect.unwrap(self.loaded_function), "__globals__", {}).values()
        homes = (
            each.__name__ if isinstance(each, ModuleType) else getattr(each, "__module__", "")
            for each in held
        )
        in_source = re.search(rb"\b(import|from) pint\b", self._source or b"")
        return bool(in_source) or any(str(home).partition(".")[0] == "pint" for home in homes)

    def own_modules(self) -> AbstractContextManager[None]:
        return self._modules.active()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "loaded_function"}

    def fingerprint_parts(self) -> Any:
        parts = self._source and ast.dump(parse_module(self._source)), self.loaded_function
        return (*parts, self._unit) if self._unit and self._uses_pint else parts

    @cached_property
    def loaded_function(self) -> Any:
        importlib.invalidate_caches()
        try:
            with self.own_modules():
                module = self._execute() if self._path else importlib.import_module(self._module)
        except (Exception, SystemExit) as error:
            raise ModelSetupError(
                f"model.function: {self._module} cannot be loaded: {type(error).__name__}: {error}"
            ) from error
        function = getattr(module, self._name, None)
        if not callable(function):
            raise ModelSetupError(
                f"model.function: {self._module} has no function {self._name!r}"
                f"{suggestion(self._name, vars(module))}"
            )
        return function

    def _execute(self) -> ModuleType:
        """A fresh module each time, since many studies call their file model.py."""
        module = sys.modules[STUDY_MODULE] = ModuleType(STUDY_MODULE)
        module.__file__ = str(self._path)
        try:
            exec(compile(self._source or b"", str(self._path), "exec"), vars(module))
        finally:
            del sys.modules[STUDY_MODULE]
        return module
