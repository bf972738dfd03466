"""A surrogate's output along each input, with the others held: as a chart, or with sliders."""

import io
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.units import in_unit, is_quantity
from wythe._core.warnings import collected, silenced

_POINTS, _MOST_PANELS = 101, 12
# A profile covers this part of an input's distribution.
_FRACTILES = np.array([0.005, 0.5, 0.995])


class Profiles:
    """Of a fitted `surrogate` of one output, `along` some of its inputs."""

    def __init__(
        self, surrogate: Any, at: Mapping[str, Any] | None, along: Sequence[str] | str | None
    ) -> None:
        surrogate.require_fitted()
        if surrogate.y_train_.shape[1:] == (1,):
            (surrogate,) = surrogate.outputs_.values()
        _ = surrogate.fitted_  # refuses several outputs and curves, and says how to pick one
        self._surrogate, inputs = surrogate, surrogate.inputs_
        self.units: Mapping[str, str] = {} if inputs is None else inputs.units
        self.grids: dict[str, Any] = {}
        self.point: dict[str, Any] = {}
        for name, values in zip(surrogate.input_names(), surrogate.X_train_.T, strict=True):
            variable = None if inputs is None else inputs.variables[name]
            self.grids[name], self.point[name] = _grid_and_middle(variable, values)
        self.point |= {name: self._checked(name, value) for name, value in (at or {}).items()}
        self.along = [along] if isinstance(along, str) else list(along or self._strongest())
        for name in self.along:
            self._require_input(name)

    def tables(self, names: Sequence[str]) -> dict[str, pd.DataFrame]:
        """For each input, the `mean` and `std` at its values. Only the held point may be far."""
        self._predict(pd.DataFrame([self.point]))
        tables = {}
        for name in names:
            with silenced("extrapolation"):  # the band shows it
                mean, std = self._predict(pd.DataFrame(self.point | {name: self.grids[name]}))
            tables[name] = pd.DataFrame({"mean": mean, "std": std}, self.grids[name])
        return tables

    def has_levels(self, name: str) -> bool:
        return isinstance(self.grids[name], list)

    def plot(self, ax: Any = None, unit: str = "") -> Any:
        from wythe.charts.profiles import profiles

        surrogate = self._surrogate
        runs = dict(zip(surrogate.input_names(), surrogate.X_train_.T, strict=True))
        return profiles(
            self.tables(self.along),
            self.point,
            float(self._predict(pd.DataFrame([self.point]), quietly=True)[0][0]),
            runs={name: runs[name] for name in self.along if not self.has_levels(name)},
            name=surrogate.output_name_,
            unit=unit,
            units=self.units,
            ax=ax,
        )

    def widget(self, unit: str = "") -> Any:
        """The chart is redrawn as an image, which needs no interactive backend of matplotlib."""
        try:
            import ipywidgets as widgets
        except ImportError:
            raise ImportError(
                "explore needs ipywidgets: pip install ipywidgets, or use plot_profile"
            ) from None
        import matplotlib.pyplot as plt

        controls = {name: self._control(widgets, name) for name in self.along}
        image, reading = widgets.Image(format="png", layout={"max_width": "100%"}), widgets.Label()

        def redraw(_: Any = None) -> None:
            self.point |= {name: control.value for name, control in controls.items()}
            with collected(quietly=True) as cautions:
                figure, buffer = self.plot(unit=unit).figure, io.BytesIO()
                (mean,), (std,) = self._predict(pd.DataFrame([self.point]))
            figure.savefig(buffer, format="png", dpi=100)
            plt.close(figure)
            image.value = buffer.getvalue()
            figures = f"{mean:.4g} ± {1.96 * std:.2g} {unit}".rstrip()
            reading.value = ". ".join([f"Prediction: {figures} (95 % interval)", *cautions[:1]])

        for control in controls.values():
            control.observe(redraw, "value")
        redraw()
        sliders = widgets.HBox(list(controls.values()), layout={"flex_flow": "row wrap"})
        return widgets.VBox([sliders, reading, image])

    def _control(self, widgets: Any, name: str) -> Any:
        grid, value = self.grids[name], self.point[name]
        if self.has_levels(name):
            return widgets.Dropdown(options=grid, value=value, description=name)
        low, high = min(grid[0], value), max(grid[-1], value)
        return widgets.FloatSlider(
            value=value,
            min=low,
            max=high,
            step=(high - low) / _POINTS or 1.0,
            description=name,
            readout_format=".4g",
            continuous_update=False,
        )

    def _predict(self, table: pd.DataFrame, quietly: bool = False) -> Any:
        with silenced("extrapolation") if quietly else nullcontext():
            return self._surrogate.predict(table, return_std=True)

    def _strongest(self) -> list[str]:
        """All the inputs or, of many, those along which the output changes most."""
        if len(names := list(self.grids)) <= _MOST_PANELS:
            return names
        tables = self.tables(names)
        return sorted(names, key=lambda name: -np.ptp(tables[name]["mean"]))[:_MOST_PANELS]

    def _require_input(self, name: str) -> None:
        if name not in self.grids:
            raise ValueError(f"the surrogate has no input {name!r}; it has {list(self.grids)}")

    def _checked(self, name: str, value: Any) -> Any:
        self._require_input(name)
        if self.has_levels(name):
            if value not in self.grids[name]:
                raise ValueError(f"{name} must be one of {self.grids[name]}, not {value!r}")
            return value
        if is_quantity(value) and name in self.units:
            value = in_unit(name, value, self.units[name])
        if not isinstance(value, Real) or not np.isfinite(float(value)):
            raise ValueError(
                f"at must give {name} one number, in the same unit as the training runs, not "
                f"{value!r}"
            )
        return float(value)


def _grid_and_middle(variable: Any, runs: np.ndarray) -> tuple[Any, Any]:
    """A list of levels and the most likely one, or an array of values and the median."""
    if variable is None:
        return np.linspace(runs.min(), runs.max(), _POINTS), float(np.median(runs))
    if variable.levels is not None:
        levels = np.asarray(variable.as_levels(np.array(list(variable.atoms)))).tolist()
        return levels, levels[int(np.argmax(list(variable.atoms.values())))]
    low, middle, high = variable.ppf(_FRACTILES)
    return np.linspace(low, high, _POINTS), float(middle)
