"""The masonry models that a study file can name, as functions of named inputs."""

import dataclasses
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wythe._core.checks import one_of, suggestion
from wythe._core.errors import list_rows
from wythe._core.warnings import muted
from wythe.problems import masonry
from wythe.problems.masonry.codes.design_code import STANDARD_NOTE
from wythe.problems.masonry.plausibility import check_load_share
from wythe.problems.masonry.wall import UNITS
from wythe.studies.files.settings import spelled_as

_FIBRE = (
    "The capacity is the highest load of a fibre finite element model with Kent-Park masonry, "
    "tension softening and bilinear steel (Metwally 2022)."
)
_CODE = f'{STANDARD_NOTE} With reading = "thesis", the formulas are those in Metwally (2022).'
_EUROCODE = f"The capacity follows EN 1996-1-1, 6.1.2 and Annex G. {STANDARD_NOTE}"


@dataclass(frozen=True)
class BuiltIn:
    """`name` is a function of `masonry`, whose first argument is a dataclass such as `Wall`."""

    name: str
    unit: str
    assumption: str
    subject: str = "Wall"
    fixed: dict[str, Any] = field(default_factory=dict)

    @property
    def has_curves(self) -> bool:
        return self.name.startswith("fibre.")

    def arguments(self) -> dict[str, bool]:
        """Every input that the model takes, and whether it is required."""
        _, *own = inspect.signature(_lookup(self.name)).parameters.values()
        parameters = [*inspect.signature(_lookup(self.subject)).parameters.values(), *own]
        required = {
            parameter.name: parameter.default is parameter.empty
            for parameter in parameters
            if parameter.kind is not parameter.VAR_KEYWORD and parameter.name not in self.fixed
        }
        if own[-1].kind is own[-1].VAR_KEYWORD:
            required |= dict.fromkeys(_lookup(self.name.partition(".")[0]).OPTIONS, False)
        return required

    def unit_of(self, name: str) -> str | None:
        """The unit in which the model takes this input, if it is known."""
        return UNITS.get(name) if name in self.arguments() else None

    def check_names(self, available: Iterable[str]) -> None:
        names, arguments = list(available), self.arguments()
        for name in names:
            if name not in arguments:
                raise ValueError(
                    f"{self.name} has no input {name!r}{suggestion(name, arguments)}; it takes "
                    f"{', '.join(arguments)}. Loads and model errors go in [limit_state.inputs]."
                )
        if "depth" in names:
            arguments["steel_area"] = True
        if missing := [name for name, needed in arguments.items() if needed and name not in names]:
            raise ValueError(f"{self.name} also needs the input(s) {list_rows(missing)}")

    def check_margin(
        self, margin: Callable[..., Any], name: str, inputs: Mapping[str, Any]
    ) -> None:
        """Warn if the load in a limit state is next to nothing beside this model's result, `name`.

        `inputs` are those of the model and the limit state; both run once, at the means.
        """
        means = {key: getattr(value, "mean", value) for key, value in inputs.items()}
        with muted(), np.errstate(all="ignore"):
            try:
                result = self(**{key: means[key] for key in self.arguments() if key in means})
                unloaded, loaded = (margin(**means | {name: np.float64(c)}) for c in (0, result))
                share = float(unloaded / (unloaded - loaded))
            except (TypeError, ValueError, ArithmeticError):
                return  # The study itself will name the fault.
        check_load_share("The load in the limit state", share)

    def analyse(self, /, **values: Any) -> Any:
        kind = _lookup(self.subject)
        fields = {each.name for each in dataclasses.fields(kind)}
        subject = kind(**{name: value for name, value in values.items() if name in fields})
        return _lookup(self.name)(subject, **{n: v for n, v in values.items() if n not in fields})

    def __call__(self, /, **values: Any) -> Any:
        result = self.analyse(**values, **self.fixed)
        return getattr(result, "capacity", result)


MODELS = (
    BuiltIn("fibre.eccentric", "N", _FIBRE, fixed={"capacity_only": True}),
    BuiltIn("fibre.lateral", "MPa", _FIBRE, fixed={"capacity_only": True}),
    BuiltIn("csa_s304.axial_capacity", "N", _CODE),
    BuiltIn("csa_s304.wind_capacity", "MPa", _CODE),
    BuiltIn("tms_402.axial_capacity", "N", _CODE),
    BuiltIn("tms_402.wind_capacity", "MPa", _CODE),
    BuiltIn("en_1996.axial_capacity", "N", _EUROCODE),
    BuiltIn("en_1996.wind_capacity", "MPa", _EUROCODE),
    BuiltIn(
        "shear_wall.capacity",
        "N",
        "The capacity follows DIN EN 1996-1-1/NA after Montazerolghaem and Jäger (2016). Unless "
        'reading = "paper", the shear stress distribution factor c is found from psi h/l, and fk '
        "is multiplied by 0.85 for sustained load.",
        "shear_wall.ShearWall",
    ),
    BuiltIn(
        "horizontal_bending.moment_capacity",
        "N m/m",
        "The moment capacity follows Vaculik and Griffith (2017).",
        "horizontal_bending.Brickwork",
    ),
)


def built_in(name: Any) -> BuiltIn:
    models = {model.name: model for model in MODELS}
    return models[one_of("builtin", spelled_as(name, models), models)]


def _lookup(path: str) -> Any:
    found: Any = masonry
    for part in path.split("."):
        found = getattr(found, part)
    return found
