"""The run store: an SQLite file that keeps every run as it ends."""

import hashlib
import json
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from wythe.problems.running.faults import blames_machine
from wythe.problems.running.rounding import position

FORMAT_VERSION = 3
NAMED = "named:"
_APPLICATION_ID = int.from_bytes(b"wyth")
_PATIENCE_SECONDS = 120
# SQLite's own wait cannot be interrupted, so it is short and repeated.
_BUSY_SECONDS = 0.5
# Waiting for the disk takes up to tens of ms: a few per cent of a run this long.
_SYNC_SECONDS = 0.5
_KEYS_PER_QUERY = 500
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR, None)

_SCHEMA = """
CREATE TABLE runs (
    model TEXT NOT NULL,   -- the model's fingerprint, or its model_id
    key BLOB NOT NULL,     -- the first 16 bytes of the SHA-256 of inputs
    inputs TEXT NOT NULL,  -- JSON, by name, constants included
    outputs TEXT,          -- JSON, by name; NULL for a run that crashed
    error TEXT,
    limits TEXT NOT NULL,  -- the time limits and retries under which it ran
    checksum BLOB,
    reads TEXT,            -- JSON: a digest of each data file that the model read
    position REAL,         -- finds the points that differ from this one only by rounding
    PRIMARY KEY (model, key)
)"""
_INDEX = "CREATE INDEX nearby ON runs (model, position)"
# Of two studies that ran one point, the one that got an answer wins, unless it no longer holds.
_INSERT = """
INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (model, key) DO UPDATE
SET inputs = excluded.inputs, outputs = excluded.outputs, error = excluded.error,
    limits = excluded.limits, checksum = excluded.checksum, reads = excluded.reads,
    position = excluded.position
WHERE runs.outputs IS NULL OR excluded.outputs IS NOT NULL OR ?"""

# A run's outputs by name, or its error.
Outcome = dict[str, float] | str
T = TypeVar("T")


def point_text(point: Mapping[str, Any]) -> str:
    """One spelling for each point; Python writes floats so that they read back exactly."""
    return json.dumps(point, sort_keys=True, default=lambda array: array.tolist())


def point_key(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()[:16]


class RunStore:
    """The stored runs of each model, by `point_text`.

    It uses SQLite's rollback journal. The write-ahead log needs memory that all its users share,
    which a network file system cannot give.
    """

    def __init__(self, path: Path, limits: str) -> None:
        self._path, self._limits = path, limits
        self._to_replace: set[str] = set()
        self._written = time.monotonic()
        with self._errors_named():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = sqlite3.connect(path, timeout=_BUSY_SECONDS, isolation_level=None)
        self._connection.text_factory = lambda raw: raw.decode(errors="replace")
        self._connection.create_function("checksum", 5, _checksum)
        self._connection.create_function("position_of", 1, position)
        try:
            self._version = self._patiently(self._first_look)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._connection.close()

    def find(
        self, model: str, points: Sequence[str], files_hold: Callable[[str], bool]
    ) -> dict[str, Outcome]:
        """A crash counts only under the same limits: a longer timeout earns another try."""
        found: dict[str, Outcome] = {}
        for start in range(0, len(points) if self._version else 0, _KEYS_PER_QUERY):
            keys = {point_key(point): point for point in points[start : start + _KEYS_PER_QUERY]}
            query = f"SELECT * FROM runs WHERE model = ? AND key IN ({','.join('?' * len(keys))})"
            for _, key, point, outputs, error, limits, *later in self._rows(query, model, *keys):
                # Format 1 has no checksum, and format 2 no reads.
                reads = [text for text in later[1:2] if text is not None]
                fields = point, outputs, error, limits, *reads
                damaged = later and not _is_whole(later[0], model, fields)
                if damaged or not all(map(files_hold, reads)):
                    self._to_replace.add(keys.get(key, point))
                elif outputs is not None:
                    with self._errors_named():
                        found[point] = json.loads(outputs)
                # Format 1 kept the machine's faults too.
                elif limits == self._limits and error and not blames_machine(error):
                    found[point] = error
        return found

    def has_runs_of(self, model: str) -> bool:
        query = "SELECT 1 FROM runs WHERE model = ? LIMIT 1"
        return bool(self._version and self._rows(query, model))

    def between(self, model: str, low: float, high: float) -> list[str]:
        """The points whose `position` lies in this range."""
        if self._version != FORMAT_VERSION:
            self.prepare()
        query = "SELECT inputs FROM runs WHERE model = ? AND position BETWEEN ? AND ?"
        return [point for (point,) in self._rows(query, model, low, high)]

    def prepare(self) -> None:
        """Bring the file to today's format, and fail now if it cannot be written."""
        self._patiently(lambda: self._connection.execute("PRAGMA journal_mode = DELETE"))
        self._write(self._upgrade, sync=self._version != FORMAT_VERSION)
        self._version = FORMAT_VERSION

    def add(self, model: str, outcomes: Mapping[str, Outcome], reads: str | None) -> None:
        rows = []
        for point, outcome in outcomes.items():
            if isinstance(outcome, str):
                result = None, outcome.encode(errors="backslashreplace").decode()
            else:
                result = json.dumps(outcome), None  # type: ignore[assignment]
            fields = point, *result, self._limits
            checksum = _checksum(model, *fields, *filter(None, [reads]))
            row = model, point_key(point), *fields, checksum, reads, position(point)
            rows.append((*row, point in self._to_replace))
        slow = time.monotonic() - self._written > _SYNC_SECONDS
        self._write(lambda: self._connection.executemany(_INSERT, rows), sync=slow)

    def _first_look(self) -> int:
        try:
            return self._read_version()
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_IOERR_SHM"):
                raise
        # Format 1 has a write-ahead log, which needs no shared memory if it has one user.
        self._connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        return self._read_version()

    def _read_version(self) -> int:
        """0 for an empty file."""
        owner, version, tables = self._connection.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchall()[0]
        if tables and owner != _APPLICATION_ID:
            raise ValueError(f"{self._path} is a database, but not a wythe run store")
        if tables and not 1 <= version <= FORMAT_VERSION:
            raise ValueError(
                f"the run store {self._path} has format version {version}, and this wythe reads "
                f"up to version {FORMAT_VERSION}; upgrade wythe"
            )
        return version if tables else 0

    def _upgrade(self) -> None:
        execute, version = self._connection.execute, self._read_version()
        if version == 0:
            execute(_SCHEMA)
            execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        if version == 1:
            execute("ALTER TABLE runs ADD COLUMN checksum BLOB")
            execute("UPDATE runs SET checksum = checksum(model, inputs, outputs, error, limits)")
        if version in (1, 2):
            execute("ALTER TABLE runs ADD COLUMN reads TEXT")
            execute("ALTER TABLE runs ADD COLUMN position REAL")
            # As bytes, so that one run with damaged text does not stop the others.
            execute("UPDATE runs SET position = position_of(CAST(inputs AS BLOB))")
        if version != FORMAT_VERSION:
            execute(_INDEX)
        execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def _rows(self, query: str, *values: Any) -> list[Any]:
        return self._patiently(lambda: self._connection.execute(query, values).fetchall())

    def _write(self, change: Callable[[], Any], *, sync: bool) -> None:
        """Any commit survives a kill; one with `sync` survives a power cut too."""

        def commit() -> None:
            self._connection.execute(f"PRAGMA synchronous = {'FULL' if sync else 'OFF'}")
            with self._connection:
                self._connection.execute("BEGIN EXCLUSIVE")
                change()

        self._patiently(commit)
        self._written = time.monotonic()

    def _patiently(self, action: Callable[[], T]) -> T:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        with self._errors_named():
            while True:
                try:
                    return action()
                except sqlite3.OperationalError as error:
                    if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                        raise
                time.sleep(0.01)

    @contextmanager
    def _errors_named(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeError, json.JSONDecodeError, MemoryError) as error:
            if _code(error) in (*_DAMAGE, sqlite3.SQLITE_CONSTRAINT, sqlite3.SQLITE_TOOBIG):
                raise ValueError(
                    f"{self._path} cannot be used as a run store: {error}. If it is a run store, "
                    "it is damaged. Restore a copy, or move the file away so that the runs are "
                    "made again."
                ) from None
            raise _UnusableStore(f"the run store {self._path} cannot be used: {error}") from None
        except OSError as error:
            raise _UnusableStore(f"the run store {self._path} cannot be made: {error}") from None


class _UnusableStore(OSError, ValueError):
    """Programs catch either for a store that is locked, read-only or on a full disk."""


def _code(error: Exception) -> int | None:
    """SQLite's primary result code."""
    code = getattr(error, "sqlite_errorcode", None)
    return code and code & 0xFF


def _checksum(model: str, *fields: Any) -> bytes:
    """No damage turns one fingerprint into another, but one bit turns wall-v2 into wall-v3."""
    name = model if model.startswith(NAMED) else ""
    return hashlib.sha256("\0".join(map(str, (name, *fields))).encode()).digest()[:8]


def _is_whole(checksum: bytes, model: str, fields: tuple[Any, ...]) -> bool:
    """A run that was made under a fingerprint may since have been given a model_id."""
    return checksum == _checksum(model, *fields) or checksum == _checksum("", *fields)
