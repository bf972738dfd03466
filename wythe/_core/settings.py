"""How the keys of a study file, or of a dict that stands for one, are checked."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from wythe._core.checks import suggestion

FORMAT_VERSION = 1
Table = TypeVar("Table", bound=BaseModel)


class Section(BaseModel):
    """A table of a study file. Keys and fixed choices ignore letter case and stray spaces."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        tidied = {}
        for written, value in table.items():
            key = spelled_as(written, fields)
            if key in tidied:
                raise ValueError(f"the key {key!r} is given twice")
            if key in fields:
                value = spelled_as(value, _choices(fields[key].annotation))
            elif cls.model_config.get("extra") == "forbid":
                raise ValueError(
                    f"unknown key {written!r}{suggestion(written, fields)}; "
                    f"the keys here are {', '.join(fields)}"
                )
            tidied[key] = value
        return tidied


class StudySettings(Section):
    """The keys at the top of every study file."""

    format: int = FORMAT_VERSION
    kind: str = "analysis"
    title: str = ""
    seed: int = Field(default=1, ge=0)


def spelled_as(written: Any, known: Iterable[str]) -> Any:
    """The known name that `written` stands for, or `written` itself."""
    names = list(known)
    if not isinstance(written, str) or written in names:
        return written
    matches = [name for name in names if _letters(name) == _letters(written)]
    return matches[0] if len(matches) == 1 else written


def validated(kind: type[Table], keys: Any, *place: str) -> Table:
    """The table at this `place` in the file, or a ValueError that explains its faults."""
    try:
        return kind.model_validate(keys)
    except ValidationError as error:
        raise ValueError(explain(error, *place)) from None


def explain(error: ValidationError, *within: str) -> str:
    """One line for each fault, led by the field's place in the file."""
    lines = []
    for fault in error.errors():
        place = ".".join(str(part) for part in (*within, *fault["loc"]) if "[" not in str(part))
        message = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
        if fault["type"] == "missing":
            message = "is missing"
        elif fault["type"] in ("model_type", "dict_type"):
            message = f"must be a table of keys, not {fault['input']!r:.60}"
        elif fault["type"] != "value_error":
            message += f", not {fault['input']!r:.60}"
        key = re.escape(place.rpartition(".")[2])
        message = re.sub(f"^{key}(: | (?=must ))", "", message)  # a key is named once
        lines.append(f"{place}: {message}" if place else message)
    return "\n".join(dict.fromkeys(lines))


@lru_cache(maxsize=4096)
def _letters(name: str) -> str:
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name)).casefold()


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if isinstance(choice, str)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]
