"""A solver that is a separate program."""

import contextlib
import copy
import os
import re
import shutil
import subprocess
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import filelock
import numpy as np

from wythe._core.checks import positive, suggestion, whole_number
from wythe._core.errors import ModelSetupError, RunError, list_rows
from wythe._core.pinning import Stamps, changed_since, stamps
from wythe._core.warnings import warn
from wythe.problems.running import solver_files
from wythe.problems.running.faults import (
    MachineFault,
    blames_machine,
    disk_is_full,
    is_machine_fault,
    stopped_from_outside,
)
from wythe.problems.running.processes import (
    describe_exit,
    kill_children,
    note_process,
    still_runs,
    with_error_output,
)
from wythe.problems.running.solver_command import check_batch_arguments, launcher, located
from wythe.problems.running.solver_files import SolverVersion, Text
from wythe.problems.running.solver_outputs import STDOUT, OutputReader
from wythe.problems.running.store import point_key, point_text

_STDERR = "stderr.txt"
_INPUTS = "inputs.json"
_LOCK = ".lock"
_MOST_TWINS = 1000
_PROCESS = ".process"
_SHELF = ".files"
# On Windows, Ctrl-C cannot interrupt a wait; it is acted on when the wait ends.
_WAKE_SECONDS = 0.2
_ELEMENT = re.compile(r"(.+)\[(-?\d+)\]")
_PLACEHOLDER = re.compile(r"\{\{\s*([^{}:\s](?:[^{}:\n]*[^{}:\s])?)\s*(?::([^{}\n]+?))?\s*\}\}")

PathLike = str | os.PathLike[str]


class ExternalModel:
    """Runs a program once for each point, in a folder of its own.

    Parameters
    ----------
    command : list of str
        The program and its arguments, run with no shell. "python" is this interpreter.
    outputs : dict
        Where each result is found, such as `{"capacity": {"json": "result.json"}}`,
        `{"csv": "curve.csv", "column": "load", "take": "max"}` or `{"pattern": r"peak = (\\S+)"}`.
        A table takes every option of `read_table`; `"take": "all"` gives a curve.
    templates : list or dict, optional
        Files copied to each run's folder with `{{name}}` or `{{name:.3f}}` filled in; a dict goes
        from the name in the folder to the template. A field gives all its values, and
        `{{name[0]}}` one. The command is filled too, and every folder gets an inputs.json.
    files : list, optional
        Files or folders copied as they are.
    folder : path, default "runs"
        Where the run folders are made.
    timeout : float, optional
        The time limit of one attempt, in seconds.
    retries : int, default 0
        How many times a failed run is tried again.

    Examples
    --------
    >>> import tempfile
    >>> command = ["python", "-c", "print('g =', {{R}} - 1)"]
    >>> with tempfile.TemporaryDirectory() as runs:
    ...     wy.ExternalModel(command, outputs={"g": {"pattern": "g = (.+)"}}, folder=runs)(R=3.0)
    {'g': 2.0}
    """

    vectorized = False
    _version: SolverVersion | None = None

    def __init__(
        self,
        command: Sequence[PathLike],
        *,
        outputs: Mapping[str, Mapping[str, Any]],
        templates: Iterable[PathLike] | Mapping[str, PathLike] = (),
        files: Iterable[PathLike] = (),
        folder: PathLike = "runs",
        timeout: float | None = None,
        retries: int = 0,
    ) -> None:
        if isinstance(command, str | os.PathLike) or not command:
            raise TypeError(
                'command must be a list such as ["solver", "wall.inp"]; no shell is used'
            )
        if not isinstance(outputs, Mapping) or not outputs:
            raise ValueError("outputs must name at least one result, and where to read it")
        self._templates = _by_target("templates", templates)
        self._files = _by_target("files", files)
        local = {*self._templates, *self._files}
        self._command = located([str(word) for word in command], local)
        self._readers = {name: OutputReader.from_spec(name, spec) for name, spec in outputs.items()}
        self._folder = Path(folder).absolute()
        self._timeout = None if timeout is None else positive("timeout", timeout)
        self._retries = whole_number("retries", retries, minimum=0)
        self.run_limits = (self._timeout, self._retries)

    def check_names(self, available: Iterable[str]) -> None:
        names = list(available)
        texts = {path.name: _decoded(path.read_bytes()) for path in self._templates.values()}
        used = set()
        for place, text in (texts | {"the command": " ".join(self._command)}).items():
            for written, _ in _PLACEHOLDER.findall(text):
                name, _ = _name_and_position(written, names)
                if name not in names:
                    raise ValueError(
                        f"{place} asks for {name!r}, which is not an input{suggestion(name, names)}"
                    )
                used.add(name)
        if used and (unused := [name for name in names if name not in used]):
            warn(
                "input-unused",
                f"No template uses {list_rows(unused)}, so the solver can read it only from "
                f"{_INPUTS}.",
            )

    def __call__(self, /, **point: Any) -> dict[str, Any]:
        version = self._version or self._read_version()
        with self._claimed_folder(point) as folder:
            for attempt in range(self._retries + 1):
                try:
                    self._attempt(version, folder, point, attempt)
                    return {name: reader.read(folder) for name, reader in self._readers.items()}
                except RunError as error:
                    failure = with_error_output(f"{error} (in {folder})", folder / _STDERR)
                    said = with_error_output(failure, folder / STDOUT)
                    machine = is_machine_fault(error) or blames_machine(said)
        raise (MachineFault if machine else RunError)(failure)

    def __repr__(self) -> str:
        return f"ExternalModel({self._command!r})"

    def frozen(self) -> Self:
        """The same solver with its files as they are now, whatever is edited later."""
        frozen = copy.copy(self)
        frozen._version = self._read_version().kept_in(self._folder / _SHELF)
        return frozen

    def held_files(self) -> Stamps:
        """The files that an edit could still reach."""
        if self._version:
            return self._version.exposed
        return self._read_version().exposed_now(self._templates.values())

    def fingerprint_parts(self) -> Any:
        """The command and the contents of every file that it is known to read."""
        words, copied, modules = (self._version or self._read_version()).digests()
        readers = [(name, *reader.identity()) for name, reader in self._readers.items()]
        return repr((words, copied, readers, modules) if modules else (words, copied, readers))

    def _read_version(self) -> SolverVersion:
        try:
            return SolverVersion.read(self._command, self._templates, self._files)
        except OSError as error:
            raise ModelSetupError(f"a file of the solver cannot be read: {error}") from None

    def _attempt(
        self, version: SolverVersion, folder: Path, point: Mapping[str, Any], attempt: int
    ) -> None:
        """A script runs where it lies, unless it has been edited; then its old text runs."""
        before = stamps(version.script_files())
        if version.scripts_unchanged():
            self._prepare(version, folder, point, attempt)
            try:
                self._execute(self._command, folder, point)
            except RunError:
                if not (self._version and changed_since(before)):
                    raise
            if not (self._version and changed_since(before)):
                return
        self._prepare(version, folder, point, attempt)
        self._execute(version.restored(folder / ".scripts"), folder, point)

    @contextlib.contextmanager
    def _claimed_folder(self, point: Mapping[str, Any]) -> Iterator[Path]:
        """A restarted run finds its old folder; one that meets a live twin takes the next."""
        name = f"run-{point_key(point_text(point)).hex()[:16]}"
        for twin in range(_MOST_TWINS):
            folder = self._folder / (f"{name}-{twin}" if twin else name)
            lock = filelock.FileLock(folder / _LOCK)
            try:
                folder.mkdir(parents=True, exist_ok=True)
                lock.acquire(blocking=False)
            except filelock.Timeout:
                continue
            except OSError as error:
                raise ModelSetupError(f"the run folder cannot be made: {error}") from None
            try:
                if still_runs(folder / _PROCESS):
                    continue
                yield folder
            finally:
                lock.release()
            return
        raise ModelSetupError(f"{_MOST_TWINS} copies of {self._folder / name} are in use")

    def _prepare(
        self, version: SolverVersion, folder: Path, point: Mapping[str, Any], attempt: int
    ) -> None:
        try:
            if attempt and (folder / _STDERR).exists():
                (folder / _STDERR).replace(folder / f"failed-attempt-{attempt}.txt")
            # Old results must go, or a solver that writes nothing would seem to succeed.
            for old in folder.iterdir():
                if old.is_dir() and not old.is_symlink():
                    shutil.rmtree(old)
                elif old.name != _LOCK and not (attempt and old.match("failed-attempt-*")):
                    old.unlink()
            (folder / _INPUTS).write_text(point_text(point))
            for target, source in version.files.items():
                solver_files.copy(source, folder / target)
            for target, (content, executable) in version.templates.items():
                filled = _fill(_decoded(content), point).encode(
                    _encoding(content), "surrogateescape"
                )
                Text(filled, executable).write(folder / target)
        except OSError as error:
            raise ModelSetupError(f"the run folder cannot be prepared: {error}") from None

    def _execute(self, command: list[str], folder: Path, point: Mapping[str, Any]) -> None:
        program, *arguments = (_fill(word, point) for word in command)
        start = launcher(program, folder)
        check_batch_arguments(start[0], command[1:], arguments)
        with (folder / STDOUT).open("wb") as out, (folder / _STDERR).open("wb") as err:
            try:
                process = subprocess.Popen(
                    [*start, *arguments],
                    cwd=folder,
                    # Python's compiled files miss an edit of the same length in the same second.
                    env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                )
            except OSError as error:
                raise ModelSetupError(f"{program!r} cannot be started: {error.strerror}") from None
            note_process(process.pid, folder / _PROCESS)
            code = _wait(process, self._timeout)
        (folder / _PROCESS).unlink(missing_ok=True)
        if disk_is_full(folder):
            # Even after a good exit: a result that was cut short may still read as a number.
            raise MachineFault("the disk is full")
        if code:
            kind = MachineFault if stopped_from_outside(code) else RunError
            raise kind(f"the solver {describe_exit(code)}")


def _wait(process: subprocess.Popen[bytes], timeout: float | None) -> int:
    deadline = time.monotonic() + (timeout or float("inf"))
    try:
        if timeout is None and os.name != "nt":
            return process.wait()
        while (left := deadline - time.monotonic()) > 0:
            with contextlib.suppress(subprocess.TimeoutExpired):
                return process.wait(min(left, _WAKE_SECONDS))
        raise RunError(f"the solver exceeded its time limit of {timeout:g} s")
    finally:
        if process.returncode is None:
            kill_children(process.pid)
            process.kill()
            process.wait()


def _by_target(argument: str, sources: Any) -> dict[str, Path]:
    sources = [sources] if isinstance(sources, str | os.PathLike) else sources
    pairs = (
        sources.items() if isinstance(sources, Mapping) else [(Path(s).name, s) for s in sources]
    )
    found: dict[str, Path] = {}
    for target, source in pairs:
        if target in ("", "..", *found) or Path(target).name != target:
            raise ValueError(f"{argument}: {target!r} must be a plain file name, used once")
        if not (Path(source).is_file() or (argument == "files" and Path(source).is_dir())):
            raise FileNotFoundError(f"{argument}: there is no file {source}")
        found[target] = Path(source).absolute()
    return found


def _encoding(content: bytes) -> str:
    return "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"


def _decoded(content: bytes) -> str:
    """Bytes that are not UTF-8, and line endings, reach the solver unchanged."""
    return content.decode(_encoding(content), "surrogateescape")


def _name_and_position(written: str, names: Iterable[str]) -> tuple[str, int | None]:
    element = None if written in names else _ELEMENT.fullmatch(written)
    return (element[1], int(element[2])) if element else (written, None)


def _fill(text: str, point: Mapping[str, Any]) -> str:
    def filled(match: re.Match[str]) -> str:
        name, position = _name_and_position(match[1], point)
        try:
            value = point[name] if position is None else point[name][position]
            values = value.tolist() if isinstance(value, np.ndarray) else [value]
            return " ".join(format(item, match[2] or "") for item in values)
        except (ValueError, IndexError, TypeError) as error:
            raise ModelSetupError(
                f"a placeholder's format does not fit its value: {error} in {match[0]}"
            ) from None

    return _PLACEHOLDER.sub(filled, text)
