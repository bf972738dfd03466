"""The `[inputs]` entries of a study file, as Inputs."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wythe._core.checks import finite, suggestion
from wythe._core.warnings import silenced
from wythe.problems.formula import Formula
from wythe.problems.inputs.copulas import as_copulas
from wythe.problems.inputs.fields import RandomField
from wythe.problems.inputs.joint import MAX_INPUTS, Inputs
from wythe.problems.inputs.specs import input_from_dict
from wythe.problems.inputs.variables import RandomVariable
from wythe.studies.analysis.built_in import built_in
from wythe.studies.analysis.data_entries import variable_from_data
from wythe.studies.analysis.quantities import (
    Conversion,
    Converted,
    first_quantity,
    in_plain_numbers,
)
from wythe.studies.analysis.schema import Settings
from wythe.studies.analysis.study_units import StudyUnits
from wythe.studies.files.settings import explain, spelled_as

_NUMBER_KEYS = (
    *("value", "mean", "cov", "std", "low", "high", "mode", "shift"),
    *("truncate_low", "truncate_high", "censored_above", "censored_below"),
    *("location", "scale", "shape"),
    *("weight", "length", "start", "stop", "count", "every"),
)
# These hold an entry of their own, or a list of entries.
_NESTED_KEYS = ("marginal", "variable", "components", "points")
_KEYS: tuple[str, ...] = (
    *_NUMBER_KEYS,
    "dist",
    "unit",
    "data",
    "column",
    "reading",
    "builtin",
    "formula",
)
_KEYS += (*_NESTED_KEYS, "levels", "probabilities", "kernel", "terms")
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")

# An input's name, perhaps with one of its parameters, as in "fm.mean"; and the value it takes.
Change = tuple[str, float] | None


def read_inputs(
    settings: Settings, change: Change = None, design: Mapping[str, Any] | None = None
) -> tuple[Inputs | None, Any]:
    """The model's inputs, and those that only the limit state has."""
    tables, plan = _tables(settings), units_of(settings)
    pairs = {
        (first.strip(), second.strip()): value
        for first, partners in settings.correlation.items()
        for second, value in partners.items()
    }
    with _naming("[[copula]]"):
        copulas = list(as_copulas(settings.copula))
    # A dependent input that is held at a value drags its partners along.
    linked = [*pairs, *(copula.names for copula in copulas)]
    held = change if change and any(change[0] in group for group in linked) else None
    if change and not held:
        _apply(change, *tables.values())
    for pair in (design or {}).items():
        _apply(pair, *tables.values())
    known: dict[str, Any] = {}
    known_units: dict[str, str] = {}
    parts: list[Any] = []
    for place, entries in tables.items():
        values = _resolved(place, entries, known, known_units, settings.folder, plan)
        # What a built-in model takes goes without saying.
        units = {n: u for n, u in known_units.items() if n in entries and _states_unit(entries[n])}
        own = {pair: pairs.pop(pair) for pair in list(pairs) if set(pair) <= set(values)}
        joined = [copula for copula in copulas if set(copula.names) <= set(values)]
        copulas = [copula for copula in copulas if copula not in joined]
        has_variables = any(
            hasattr(value, "ppf") or isinstance(value, RandomField) for value in values.values()
        )
        needs_variables = place == "inputs" and values
        parts.append(
            Inputs(values, own, copula=joined, units=units)
            if has_variables or needs_variables or joined
            else values
        )
        if held and held[0] in values:
            conversion = conversion_of(settings, held[0], known)
            parts[-1] = parts[-1].given(held[0], conversion.of(*_changed(held, entries[held[0]])))
    left = [*(("correlation", pair) for pair in pairs), *(("copula", c.names) for c in copulas)]
    for key, group in left:
        unknown = [name for name in group if name not in known]
        raise ValueError(
            f"{key}: there is no input {unknown[0]!r}{suggestion(unknown[0], known)}"
            if unknown
            else f"{key}: {' and '.join(group)} must both be in [inputs], or both in "
            "[limit_state.inputs]"
        )
    return parts[0] or None, parts[1]


def own_inputs(
    place: str,
    entries: Mapping[str, Any],
    constants: Mapping[str, Any],
    units: Mapping[str, str],
    settings: Settings,
) -> dict[str, Any]:
    """Entries that stand apart from the model's, and may use its constants."""
    plan = units_of(settings)
    return _resolved(place, _tidied(entries), dict(constants), dict(units), settings.folder, plan)


def units_of(settings: Settings) -> StudyUnits:
    tables = [_tidied(evidence.inputs) for evidence in settings.evidence]
    tables += _tables(settings).values()
    return StudyUnits(settings, {name: keys for table in tables for name, keys in table.items()})


def conversion_of(settings: Settings, name: str, known: Mapping[str, Any]) -> Conversion:
    """That of an input's bare numbers, which holds for values of it elsewhere in the study."""
    plan = units_of(settings)
    for place, entries in _tables(settings).items():
        if name in entries and first_quantity(entries[name]) is None:
            width = typical("width", known.get("width")) if plan.model else None
            with silenced():  # the entry has had its warnings
                return plan.conversion(
                    name, entries[name], is_of_model=place == "inputs", width=width
                )
    return Conversion("", None)


def _tables(settings: Settings) -> dict[str, dict[str, Any]]:
    return {
        "inputs": _tidied(settings.inputs),
        "limit_state.inputs": _tidied(settings.limit_state.inputs if settings.limit_state else {}),
    }


def _states_unit(entry: Mapping[str, Any]) -> bool:
    return bool(entry.get("unit")) or "builtin" in entry or first_quantity(entry) is not None


def _tidied(entries: Mapping[str, Any]) -> dict[str, Any]:
    if len(entries) > MAX_INPUTS:
        raise ValueError(f"{len(entries)} inputs are more than the limit of {MAX_INPUTS}")
    tidied = {}
    for written, entry in entries.items():
        entry = entry.to_dict() if isinstance(entry, RandomVariable | RandomField) else entry
        keys = entry if isinstance(entry, Mapping) else {"value": entry}
        name, tidy = written.strip(), dict(_tidy_item(*item) for item in keys.items())
        if name in tidied or len(tidy) < len(keys):
            raise ValueError(f"the input {name!r}, or one of its keys, is given twice")
        tidied[name] = tidy
    return tidied


def _tidy_item(written: str, value: Any) -> tuple[str, Any]:
    key = spelled_as(written, _KEYS)
    if key in _NUMBER_KEYS and isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value.strip()):
        return key, int(value) if value.strip().isdigit() else float(value)
    return key, value


def _apply(change: tuple[str, float], *tables: dict[str, Any]) -> None:
    target = change[0]
    for entries in tables:
        if target in entries:
            _, value = _changed(change, entries[target])
            entries[target] = {"value": value, "unit": entries[target].get("unit", "")}
            return
        name, _, key = target.rpartition(".")
        if name in entries:
            _, value = _changed(change, entries[name])
            rival = {"cov": "std", "std": "cov"}.get(key)
            entries[name] = {k: v for k, v in entries[name].items() if k != rival} | {key: value}
            return
    names = [name for entries in tables for name in entries]
    raise ValueError(f"there is no input {target!r} to vary{suggestion(target, names)}")


def _changed(change: tuple[str, float], entry: Mapping[str, Any]) -> tuple[str, float]:
    """A new value is in the entry's `unit`. Beside quantities, it is in their converted unit."""
    return change if first_quantity(entry) is None else (change[0], Converted(change[1]))


def _resolved(
    place: str,
    entries: dict[str, Any],
    known: dict[str, Any],
    units: dict[str, str],
    folder: Path,
    plan: StudyUnits,
) -> dict[str, Any]:
    """Values by name. `known` and `units` gain them, for the entries that are computed."""
    for name in sorted(entries, key=lambda name: (_stage(entries[name]), name != "width")):
        with _naming(f"{place}.{name}"):
            width = typical("width", known.get("width")) if plan.model else None
            entry = entries[name]
            conversion = plan.conversion(name, entry, is_of_model=place == "inputs", width=width)
            if conversion.wanted:
                units[name] = conversion.wanted
            if "builtin" in entry:
                overrides = {k: v for k, v in entry.items() if k not in ("builtin", "unit")}
                result = _computed(built_in(entry["builtin"]), overrides, known)
                known[name] = conversion.of(name, result)
                continue
            entry = in_plain_numbers(entry, conversion, units)
            if "data" in entry:
                known[name] = variable_from_data(entry, folder)
            elif "formula" in entry:
                _allow_only(entry, "formula")
                known[name] = _calculated(entry["formula"], known)
            elif "value" in entry:
                known[name] = _constant(entry)
            else:
                known[name] = input_from_dict(_worked_out(entry, known, folder))
    return {name: known[name] for name in entries}


def _worked_out(entry: Any, known: dict[str, Any], folder: Path) -> Any:
    """A distribution's keys, with its formulas and test results replaced, at any depth."""
    if isinstance(entry, list):
        return [_worked_out(part, known, folder) for part in entry]
    if not isinstance(entry, Mapping):
        return entry
    keys = dict(_tidy_item(*item) for item in entry.items())
    for key, value in keys.items():
        if key in _NUMBER_KEYS and isinstance(value, str):
            keys[key] = _calculated(value, known)
        elif key in _NESTED_KEYS:
            keys[key] = _worked_out(value, known, folder)
    if "data" not in keys:
        return keys
    weight = {"weight": keys.pop("weight")} if "weight" in keys else {}
    return variable_from_data(keys, folder).to_dict() | weight


def _stage(entry: dict[str, Any]) -> int:
    """Entries are worked out in this order, so that each can use those before it."""
    return 0 if "value" in entry else 1 if "formula" in entry else 3 if "builtin" in entry else 2


def _calculated(text: Any, known: dict[str, Any]) -> float:
    constants = {name: value for name, value in known.items() if isinstance(value, int | float)}
    formula = Formula(str(text))
    if random := [name for name in known if formula.uses(name) and name not in constants]:
        raise ValueError(f"a formula here may use only constant numbers, not {random[0]!r}")
    formula.check_names(constants)
    return float(formula(**constants))


def _constant(entry: dict[str, Any]) -> Any:
    _allow_only(entry, "value")
    value = entry["value"]
    if isinstance(value, str) and re.match(r"\s*[-+]?[.,]?\d", value):
        raise ValueError(
            f"{value!r} is text; write a number without quotes and with a point, as in 2.5, or "
            'one number and its unit in quotes, as in "2.5 m"'
        )
    if not isinstance(value, str | int) and not hasattr(value, "cdf"):
        return finite("a constant", value)
    return value


def _computed(model: Any, overrides: dict[str, Any], known: dict[str, Any]) -> float:
    """A built-in model's result at the means of the other inputs, but for `overrides`."""
    arguments = model.arguments()
    means = {
        name: typical(name, v)
        for name, v in known.items()
        if name in arguments and name not in overrides
    }
    model.check_names(means | overrides)
    return float(model(**means | overrides))


def typical(name: str, value: Any) -> Any:
    """The mean; for a variable from a few tests, which may have none, that of its fitted family."""
    value = value.marginal if isinstance(value, RandomField) else value
    if not isinstance(value, RandomVariable):
        return getattr(value, "mean", value)
    if value.is_categorical:
        raise ValueError(
            f"{name} is a category, which has no mean; choose one of its levels in this entry"
        )
    return value.with_known_parameters().mean if value.n_tests else value.mean


def _allow_only(entry: dict[str, Any], *keys: str) -> None:
    for key in entry:
        if key not in keys:
            raise ValueError(f"unknown key {key!r}; the keys here are {', '.join(keys)}, unit")


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        raise ValueError(f"{place}: {explain(error)}") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"{place}: {error}") from None
