"""A study's problems, runs and surrogates. Each is made once, however many analyses share it."""

import contextlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.warnings import silenced
from wythe.problems.composed import ComposedProblem
from wythe.problems.formula import Formula
from wythe.problems.inputs.joint import Inputs
from wythe.problems.problem import Problem
from wythe.problems.running.outputs import UNNAMED
from wythe.studies.analysis.advice import own_advice
from wythe.studies.analysis.built_in import BuiltIn, built_in
from wythe.studies.analysis.column_names import OverColumns, columns_named
from wythe.studies.analysis.entries import Change, read_inputs
from wythe.studies.analysis.schema import DesignSection, ModelSection, Settings, SurrogateSection
from wythe.studies.analysis.table_runs import TableRuns, held_back_runs, runs_from
from wythe.studies.analysis.user_function import UserFunction
from wythe.studies.analysis.varied_wall import model_for
from wythe.tables.columns import loose_name

# Masonry models work in N and MPa; engineers read kN and kPa.
_SHOWN_AS = {"N": ("kN", 1e-3), "MPa": ("kPa", 1e3)}
_PREDICTIONS = 2**12


class Study:
    def __init__(self, settings: Settings) -> None:
        if settings.model is None:
            raise ValueError("[model] is missing; without it, the file can be sampled but not run")
        self.settings, self.spec = settings, settings.model
        self.built_in: BuiltIn | None = built_in(self.spec.builtin) if self.spec.builtin else None
        self.unit, self.scale = self.spec.unit, 1.0
        if self.built_in:
            self.unit, self.scale = _SHOWN_AS.get(self.built_in.unit, (self.built_in.unit, 1.0))
        default_name = "capacity" if self.built_in or settings.limit_state else UNNAMED
        self.name = self.spec.result_name or default_name
        self.problem: Problem | None = None
        self.given: TableRuns | None = None
        self.columns: dict[str, str] = {}  # by the names that the limit state gives them
        self.models: dict[str, ModelRuns] = {}

    def case(self, change: Change = None) -> "Case":
        inputs, cheap = read_inputs(self.settings, change)
        key = json.dumps(inputs and inputs.to_dict())
        if key not in self.models:
            self.models[key] = (
                self._from_table(inputs, cheap) if self.spec.table else self._to_run(inputs)
            )
        return Case(self.models[key], cheap)

    def at_design(self, design: dict[str, Any]) -> "Case":
        """With several inputs changed. A search makes thousands of these, so none is kept."""
        inputs, cheap = read_inputs(self.settings, design=design)
        return Case(self._to_run(inputs), cheap)

    def _from_table(self, inputs: Inputs | None, cheap: Any) -> "ModelRuns":
        with own_advice(self.spec):
            self.given = runs_from(self.spec, inputs)
        used = [name for formula in self.margins for name in formula.names if name not in cheap]
        self.columns = columns_named(
            used, [*self.given.inputs, *map(str, pd.DataFrame(self.given.y))]
        )
        if isinstance(self.given.y, pd.Series):
            # The limit state may call a sole response by its column's name.
            column = loose_name(self.given.y.name)
            self.name = next(
                (
                    name
                    for name in used
                    if loose_name(self.columns.get(name, name)) == column
                    and name not in self.given.inputs
                ),
                self.name,
            )
            self.columns.pop(self.name, None)
        runs = ModelRuns(self, self.given.inputs, None)
        runs.table = self.given.X, self.given.y
        return runs

    @cached_property
    def margins(self) -> list[Formula]:
        """The formulas of the limit state."""
        texts = self.settings.limit_state.formula if self.settings.limit_state else {}
        return [Formula(text) for text in (texts.values() if isinstance(texts, dict) else [texts])]

    def unit_of(self, output: str) -> str:
        return self.unit or (self.given.units.get(output, "") if self.given else "")

    def _to_run(self, inputs: Inputs | None) -> "ModelRuns":
        assert inputs is not None
        if self.problem is None or (self.built_in and (inputs.fields or inputs.categories)):
            self.problem = self._first_problem(inputs)  # such a model holds its fields' points
        return ModelRuns(self, inputs, self.problem.with_inputs(inputs))

    def _first_problem(self, inputs: Inputs) -> Problem:
        spec, runs = self.spec, self.settings.runs
        store = runs.store
        if store is True or (store is None and (spec.command or not spec.vectorized)):
            store = Path(f"{self.settings.stem}.runs.sqlite")
        problem = Problem(
            inputs,
            model_for(self.built_in, inputs)
            if self.built_in
            else spec.formula or self._users_model(spec),
            on_failure=runs.on_failure,
            vectorized=spec.vectorized,
            workers=runs.workers,
            timeout=None if spec.command else runs.timeout,
            executor=runs.scheduler,
            store=store or None,
            model_id=runs.model_id,
            retry_failed=runs.retry_failed,
            index=spec.index.points() if spec.index else None,
        )
        return problem.select(spec.output) if spec.output else problem

    def _users_model(self, spec: ModelSection) -> Any:
        from wythe.problems.running.external import ExternalModel

        settings = self.settings
        if spec.function:
            function = UserFunction(spec.function, settings.folder, spec.unit)
            function.load()
            return function
        if not spec.command:
            raise ValueError("model: the formula, function or command is empty")
        with contextlib.chdir(settings.folder):
            return ExternalModel(
                spec.command,
                outputs=spec.outputs,
                templates=spec.templates,
                files=spec.files,
                folder=settings.runs.folder or f"{settings.stem}.runs",
                timeout=settings.runs.timeout,
                retries=settings.runs.retries,
            )


@dataclass
class Check:
    """A surrogate that has also learnt from runs where failure occurs, with all its runs.

    `passed` says whether the last batch of them was foreseen.
    """

    surrogate: Any
    X: pd.DataFrame
    y: Any
    passed: bool = False


@dataclass
class ModelRuns:
    """The model on one set of inputs. `problem` is None for a table, which can make no runs."""

    study: Study
    inputs: Inputs
    problem: Problem | None
    check: Check | None = None

    @cached_property
    def table(self) -> tuple[pd.DataFrame, Any]:
        """The design's points and outputs."""
        settings = self.study.settings
        if settings.places_runs:
            return self.comparison.X, self._named(self.comparison.y)
        design = settings.design or DesignSection()
        X = self.inputs.sample(design.n, design.method, settings.seed)
        y = self.run(X)
        if y.empty:
            assert self.problem is not None
            raise ValueError(
                f"every model run failed. The first error was: {self.problem.failures.iloc[0, -1]}"
            )
        return X.loc[y.index], y

    def run(self, X: pd.DataFrame) -> Any:
        assert self.problem is not None
        return self._named(self.problem.evaluate(X))

    def _named(self, y: Any) -> Any:
        return y.rename(self.study.name) if isinstance(y, pd.Series) and y.name == UNNAMED else y

    @staticmethod
    def finite(y: Any) -> Any:
        if len(failed := y.index[np.isinf(pd.DataFrame(y)).any(axis=1)]):
            raise ValueError(
                f"runs {list_rows(failed)} gave no result and count as failures, so a surrogate "
                'cannot be fitted to them. Remove [surrogate], or set runs.on_failure = "drop".'
            )
        return y

    @property
    def outputs(self) -> dict[str, pd.Series]:
        return {str(name): column for name, column in pd.DataFrame(self.table[1]).items()}

    @cached_property
    def comparison(self) -> Any:
        from wythe import surrogates

        study, settings = self.study, self.study.settings
        transform = (settings.surrogate or SurrogateSection()).output_transform
        options: dict[str, Any] = {"seed": settings.seed}
        options["output_transform"] = None if transform == "none" else transform
        if settings.design and settings.places_runs:
            assert self.problem is not None
            options |= {
                "target_error": settings.design.target_error,
                "batch": settings.design.batch,
            }
            fit = surrogates.fit_surrogate(self.problem, settings.design.n, **options)
            for surrogate in fit.surrogates.values():
                if getattr(surrogate, "output_name_", None) == UNNAMED:
                    surrogate.output_name_ = study.name
            return fit
        X, y = self.table
        if study.given is None:
            return surrogates.compare(self.inputs, X, self.finite(y), **options)
        test = held_back_runs(study.spec, study.given) if study.spec.test else None
        # Levels that nobody stated may be those of a grid or of series, which compare looks for.
        inputs = self.inputs if settings.inputs else None
        if inputs is None:
            X = X.assign(**self.inputs.constants)
            options["dependence"] = study.spec.dependence_to_fit
        with own_advice(study.spec, y):
            return surrogates.compare(
                inputs, X, y, groups=study.given.groups, test=test, curve=False, **options
            )

    @cached_property
    def sample(self) -> Any:
        """Outputs that follow the inputs' distribution, which placed runs do not."""
        settings = self.study.settings
        if not settings.places_runs:
            return self.table[1]
        X = self.inputs.sample(_PREDICTIONS, "sobol", settings.seed)
        with silenced("extrapolation"):
            values = np.asarray(self.surrogate.predict(X))
        y = self.table[1]
        if isinstance(y, pd.Series):
            return pd.Series(values, name=y.name)
        return pd.DataFrame(values, columns=y.columns)

    @property
    def surrogate_name(self) -> str:
        use = self.study.settings.surrogate_use
        return self.comparison.table.index[0] if use == "best" else use

    @property
    def surrogate(self) -> Any:
        return self.comparison.surrogates[self.surrogate_name]


@dataclass
class Case:
    """The model, and the limit state around it."""

    model: ModelRuns
    cheap_inputs: Any

    def limit_state(self, stand_in: Any = None) -> Problem:
        """On the model itself, or on something that predicts it."""
        study, inputs = self.model.study, self.model.inputs
        costly = self.model.problem if stand_in is None else Problem(inputs, stand_in)
        assert costly is not None
        spec = study.settings.limit_state
        if spec is None:
            return costly
        margin: Any = spec.formula
        if study.columns:
            is_system = isinstance(margin, dict)
            formulas = dict(zip(margin, study.margins, strict=True)) if is_system else None
            margin = OverColumns(formulas or study.margins[0], study.columns)
        return ComposedProblem(costly, margin, self.cheap_inputs, name=study.name)

    @property
    def constants(self) -> dict[str, Any]:
        return self.model.inputs.constants | getattr(
            self.cheap_inputs, "constants", self.cheap_inputs
        )

    @property
    def units(self) -> dict[str, str]:
        return self.model.inputs.units | getattr(self.cheap_inputs, "units", {})
