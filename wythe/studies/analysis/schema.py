"""The keys of a general study file."""

import inspect
import json
import shlex
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from wythe._core.checks import one_of, suggestion
from wythe.studies.files.settings import Section, StudyPath, StudySettings, spelled_as
from wythe.tables.options import Options, Spelling, as_flag, as_key, options_spelled
from wythe.tables.reader import read_with_cells

MAX_RUNS = 10_000_000
MAX_SWEEP = 1000
MAX_CURVE = 100_000
_SOURCES = {
    "builtin": (),
    "formula": (),
    "function": ("vectorized",),
    "command": ("outputs", "templates", "files"),
    "table": ("response", "columns", "dependence", "reading", "groups", "test", "failed"),
}
_FLAGS = {"columns": "input"}
FROM_ROWS = ("borgonovo", "pawn", "hsic")
PARAMETRIC = ("design_value", "fragility_curve")


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Names = Annotated[list[str], BeforeValidator(lambda value: list(map(str, _as_list(value))))]


def _known_method(written: str) -> str:
    from wythe.reliability.methods import method_names

    names = [*method_names(), *PARAMETRIC]
    return one_of("it", spelled_as(written, names), names)


class ReadingSection(Section):
    """The options of `read_table`."""

    sheet: str | int | None = None
    header: bool | int | str | None = "auto"
    footer: int | str = "auto"
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    _spelling: Spelling = PrivateAttr(default_factory=lambda: as_key)

    @classmethod
    def from_flags(cls, flags: dict[str, Any]) -> Self:
        """The same options given to a command, whose messages name them as flags."""
        section = cls.model_construct(**flags)
        section._spelling = as_flag
        return section

    @property
    def is_from_flags(self) -> bool:
        return self._spelling is as_flag

    def read(self, path: Path) -> pd.DataFrame:
        return self.read_with_cells(path)[0]

    def read_with_cells(self, path: Path) -> tuple[pd.DataFrame, dict[str, Any]]:
        with options_spelled(self._spelling):
            try:
                options = Options(**dict(self))
            except TypeError as error:
                raise ValueError(str(error)) from None
            return read_with_cells(path, options)


class IndexSection(Section):
    """Where the points of a curve lie: at `values`, or evenly from `start` to `stop`."""

    name: str = "index"
    values: list[float] | None = Field(default=None, min_length=2, max_length=MAX_CURVE)
    start: float = 0.0
    stop: float | None = None
    count: int | None = Field(default=None, ge=2, le=MAX_CURVE)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if not (self.values is None) == (self.stop is not None) == (self.count is not None):
            raise ValueError("give either values, or stop and count")
        return self

    def points(self) -> pd.Index:
        points = self.values or np.linspace(self.start, self.stop or 0, self.count or 0)
        return pd.Index(points, name=self.name)


def _as_index(value: Any) -> Any:
    return value if isinstance(value, dict | None) else {"values": np.ravel(value).tolist()}


class ModelSection(Section):
    builtin: str | None = None
    formula: str | dict[str, str] | None = None
    function: str | None = None
    command: list[str] | None = None
    table: StudyPath | None = None

    name: str | None = None
    unit: str = ""
    output: str | None = None
    vectorized: bool = True
    outputs: dict[str, dict[str, Any]] = Field(default_factory=dict)
    templates: list[StudyPath] | dict[str, StudyPath] = Field(default_factory=list)
    files: list[StudyPath] = Field(default_factory=list)
    index: Annotated[IndexSection | None, BeforeValidator(_as_index)] = None
    response: Names | None = None
    columns: Names | None = None
    dependence: Literal["auto", "gaussian", "none"] | None = None
    reading: ReadingSection = Field(default_factory=ReadingSection)
    groups: Names | None = None
    test: StudyPath | None = None
    failed: Annotated[list[int | float | str], BeforeValidator(_as_list)] = Field(
        default_factory=list
    )

    @property
    def result_name(self) -> str | None:
        sole_output = next(iter(self.outputs)) if len(self.outputs) == 1 else None
        return self.name or self.output or sole_output

    @property
    def dependence_to_fit(self) -> str | None:
        """As `Inputs.from_data` takes it."""
        return None if self.dependence == "none" else self.dependence or "auto"

    def named(self, key: str, values: list[Any] | None = None) -> str:
        """A key for a message, as the flag that stands for it if a command was given the table."""
        if not self.reading.is_from_flags:
            written = "" if values is None else f" = {json.dumps(values, ensure_ascii=False)}"
            return f"model.{key}{written}"
        flag = f"--{_FLAGS.get(key, key)}"
        return " ".join(f"{flag}={shlex.quote(str(value))}" for value in values or ()) or flag

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [source for source in _SOURCES if getattr(self, source) is not None]
        if len(given) != 1:
            raise ValueError(f"give exactly one of the keys {', '.join(_SOURCES)}")
        for source, keys in _SOURCES.items():
            for key in keys:
                if key in self.model_fields_set and source not in given:
                    raise ValueError(f"{key} can be used only with {source}, not with {given[0]}")
        if self.table and not self.response:
            raise ValueError("response is missing: name the table's output column")
        if self.index and not (self.function or self.command):
            raise ValueError("index belongs to a function or a command that gives a curve")
        return self


class RunsSection(Section):
    on_failure: Literal["raise", "drop", "fail"] = "raise"
    workers: int | None = Field(default=None, ge=-1)
    scheduler: str | None = None
    timeout: float | None = Field(default=None, gt=0)
    retries: int = Field(default=0, ge=0, le=100)
    store: bool | StudyPath | None = Field(default=None, union_mode="left_to_right")
    model_id: str | None = None
    retry_failed: bool = False
    folder: StudyPath | None = None


class LimitStateSection(Section):
    formula: str | dict[str, str]
    inputs: dict[str, Any] = Field(default_factory=dict)


class DesignSection(Section):
    n: int = Field(default=100, ge=2, le=MAX_RUNS)
    method: Literal["lhs", "sobol", "random", "placed"] = "lhs"
    target_error: float | None = Field(default=None, gt=0)
    batch: int | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _keys_fit_the_method(self) -> Self:
        if self.method != "placed" and (self.target_error or self.batch):
            raise ValueError('target_error and batch need method = "placed"')
        return self


class SurrogateSection(Section):
    use: Literal["best", "PCE", "Kriging", "PC-Kriging"] = "best"
    output_transform: Literal["auto", "none", "log"] = "auto"
    check_runs: int | None = Field(default=None, ge=0, le=MAX_RUNS)


class SensitivitySection(Section):
    method: Literal["sobol", "shapley", "morris", "borgonovo", "pawn", "hsic"] = "sobol"
    statistic: Literal["median", "mean", "max"] | None = None
    n: int | None = Field(default=None, ge=2, le=MAX_RUNS)
    groups: dict[str, list[str]] | None = None

    @model_validator(mode="after")
    def _keys_fit_the_method(self) -> Self:
        if self.groups and self.method != "sobol":
            raise ValueError('groups need method = "sobol"')
        if self.statistic and self.method != "pawn":
            raise ValueError('statistic needs method = "pawn"')
        return self


class PropagationSection(Section):
    quantiles: Annotated[list[Annotated[float, Field(gt=0, lt=1)]], BeforeValidator(_as_list)] = (
        Field(default=[0.05, 0.5, 0.95], max_length=MAX_SWEEP)
    )
    n: int | None = Field(default=None, ge=64, le=MAX_RUNS)


class ReliabilitySection(Section):
    """Any other key is an option of the method."""

    model_config = ConfigDict(extra="allow")

    method: Annotated[str, AfterValidator(_known_method)] = "failure_probability"
    target_beta: float | None = None
    on: Literal["surrogate", "model"] | None = None
    label: str | None = None
    known_parameters: bool = True
    what_if: bool = True

    @property
    def function(self) -> Any:
        from wythe import reliability
        from wythe.reliability.methods import method_named

        return (
            getattr(reliability, self.method)
            if self.method in PARAMETRIC
            else method_named(self.method)
        )

    @property
    def options(self) -> dict[str, Any]:
        known = self._parameters()
        return {spelled_as(key, known): value for key, value in (self.model_extra or {}).items()}

    def takes(self, argument: str) -> bool:
        return argument in inspect.signature(self.function).parameters

    def _parameters(self) -> dict[str, inspect.Parameter]:
        from wythe.reliability import failure_probability

        functions = [self.function, *[failure_probability] * (self.method in PARAMETRIC)]
        return {
            name: parameter
            for function in functions
            for name, parameter in inspect.signature(function).parameters.items()
            if name not in ("problem", "seed", "method", "options", "given")
        }

    @model_validator(mode="after")
    def _options_fit_the_method(self) -> Self:
        parameters = self._parameters()
        known = list(dict.fromkeys([*type(self).model_fields, *parameters]))
        for key in self.options:
            if key not in parameters:
                raise ValueError(
                    f"unknown key {key!r}{suggestion(key, known)}; "
                    f"with {self.method} the keys are {', '.join(known)}"
                )
        given = self.options | {"target_beta": self.target_beta}
        for key, parameter in parameters.items():
            if parameter.default is parameter.empty and given.get(key) is None:
                raise ValueError(f"{key} is missing; {self.method} needs it")
        return self


class EvidenceSection(Section):
    survived: str | dict[str, str] | None = None
    measured: str | dict[str, str] | None = None
    value: float | list[float] | dict[str, float | list[float]] | None = None
    std: float | str | list[float] | dict[str, float | str | list[float]] | None = None
    length: float | str | None = None
    at: list[float] | None = None
    years: int | None = Field(default=None, ge=1)
    time: str = "year"
    inputs: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.survived is None) == (self.measured is None):
            raise ValueError("give exactly one of the keys survived and measured")
        for key in ("value", "std"):
            if (getattr(self, key) is None) != (self.measured is None):
                raise ValueError(f"{key} goes with measured: give both or neither")
        if self.survived and (self.length or self.at):
            raise ValueError("length and at go with measured")
        if self.measured and self.years:
            raise ValueError("years goes with survived")
        return self


class PosteriorSection(Section):
    max_calls: int | None = Field(default=None, ge=1)


class RangeSection(Section):
    low: float
    high: float


class OptimizeSection(Section):
    variables: dict[str, list[int | float | str] | RangeSection]
    cost: str
    target_beta: float | dict[str, float]
    constraints: Names = Field(default_factory=list)
    kind: Literal["series", "parallel"] = "series"
    target_cov: float | None = Field(default=None, gt=0)
    max_calls: int | None = Field(default=None, ge=1)
    tolerance: float | None = Field(default=None, gt=0)
    batch: int | None = Field(default=None, ge=1)


class SweepSection(Section):
    input: str
    values: list[int | float] = Field(min_length=1, max_length=MAX_SWEEP)


class Settings(StudySettings):
    years: float | None = Field(default=None, gt=0)
    inputs: dict[str, Any] = Field(default_factory=dict)
    correlation: dict[str, dict[str, float]] = Field(default_factory=dict)
    copula: Annotated[list[dict[str, Any]], BeforeValidator(_as_list)] = Field(default_factory=list)
    model: ModelSection | None = None
    runs: RunsSection = Field(default_factory=RunsSection)
    limit_state: LimitStateSection | None = None
    design: DesignSection | None = None
    surrogate: SurrogateSection | None = None
    propagation: PropagationSection | None = None
    sensitivity: SensitivitySection | None = None
    reliability: Annotated[list[ReliabilitySection], BeforeValidator(_as_list)] = Field(
        default_factory=list
    )
    evidence: Annotated[list[EvidenceSection], BeforeValidator(_as_list)] = Field(
        default_factory=list
    )
    posterior: PosteriorSection | None = None
    optimize: OptimizeSection | None = None
    sweep: SweepSection | None = None

    _folder: Path = PrivateAttr(Path())
    _stem: Path = PrivateAttr(Path("study"))

    @property
    def folder(self) -> Path:
        """Where the study file lies."""
        return self._folder

    @property
    def stem(self) -> Path:
        """The start of the paths of its run store and run folders."""
        return self._stem

    @property
    def has_surrogate(self) -> bool:
        return (
            self.surrogate is not None or self.places_runs or bool(self.model and self.model.table)
        )

    @property
    def places_runs(self) -> bool:
        return self.design is not None and self.design.method == "placed"

    @property
    def surrogate_use(self) -> str:
        return (self.surrogate or SurrogateSection()).use

    @property
    def check_runs(self) -> int:
        """The most runs that one reliability analysis may add to check its surrogate."""
        given = (self.surrogate or SurrogateSection()).check_runs if self.has_surrogate else 0
        return (self.design or DesignSection()).n // 3 if given is None else given

    @model_validator(mode="after")
    def _parts_fit_together(self, info: ValidationInfo) -> Self:
        if info.context:
            self._folder, self._stem = info.context["folder"].absolute(), info.context["stem"]
        table = self.model and self.model.table
        if not self.inputs and not table:
            raise ValueError("[inputs] is missing")
        if table and self.design:
            raise ValueError("remove [design]: the model's table already holds the runs")
        if self.propagation and self.sweep:
            raise ValueError("[propagation] cannot be combined with [sweep]; use [design] there")
        if self.runs.retries and not (self.model and self.model.command):
            raise ValueError("runs.retries needs a model that is a command")
        for analysis in self.reliability:
            if table and (analysis.on == "model" or analysis.method == "active_learning"):
                raise ValueError("reliability: a table cannot make new runs; use its surrogate")
            if analysis.on == "surrogate" and not self.has_surrogate:
                raise ValueError('reliability: on = "surrogate" needs a [surrogate] table')
            if self.sweep and analysis.method in PARAMETRIC:
                raise ValueError(f"[sweep] cannot be combined with {analysis.method}")
        return self

    @model_validator(mode="after")
    def _optimize_fits(self) -> Self:
        if self.optimize and (self.sweep or self.evidence):
            raise ValueError("[optimize] cannot be combined with [sweep] or [[evidence]]")
        if self.optimize and self.model and (self.model.table or self.model.index):
            raise ValueError(
                "[optimize] needs a model that can be run, not a table, and that gives no curve"
            )
        return self

    @model_validator(mode="after")
    def _evidence_and_curves_fit(self) -> Self:
        if self.posterior and (self.sweep or not self.evidence):
            raise ValueError("[posterior] needs [[evidence]], and no [sweep]")
        if self.evidence and not (self.reliability or self.posterior):
            raise ValueError("[[evidence]] needs [reliability] or [posterior]")
        for analysis in self.reliability if self.evidence else ():
            if not analysis.takes("given"):
                raise ValueError(
                    f"reliability: {analysis.method} cannot take [[evidence]]; "
                    "use failure_probability"
                )
        if self.model and self.model.index:
            for key in ("limit_state", "reliability", "sweep", "posterior"):
                if getattr(self, key):
                    raise ValueError(f"[{key}] needs a model that gives numbers, not a curve")
            if self.sensitivity and self.sensitivity.method != "sobol":
                raise ValueError('sensitivity: a curve needs method = "sobol"')
        return self
