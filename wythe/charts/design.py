"""Charts of an optimal design."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wythe.charts import style
from wythe.charts.panels import side_by_side
from wythe.charts.reliability import BETA_LABEL


def design_profiles(
    profiles: pd.DataFrame,
    design: Mapping[str, Any],
    modes: pd.DataFrame,
    labels: Mapping[str, str],
    *,
    ax: Any = None,
) -> Axes:
    """A panel for each `variable`: `beta` against its `value`, with the checked β of `modes`."""
    drawings: dict[Any, Any] = {}
    for name, value in design.items():
        title = f"Best {name}: {value:{'.4g' if isinstance(value, float) else ''}}"
        rows = profiles[profiles["variable"] == name]
        drawings[title] = partial(_profile, rows, value, modes, labels[name])
    return side_by_side(drawings, ax)


def _profile(rows: pd.DataFrame, value: Any, modes: pd.DataFrame, label: str, ax: Axes) -> None:
    style.styled_axes(ax)
    place: Any = style.plain if isinstance(value, str) else float
    for index, (name, mode) in enumerate(modes.iterrows()):
        own = rows[rows["mode"] == name]
        look: Any = style.line_style(index) | {"marker": "."}
        if own["beta"].notna().any() or mode["beta"] < mode["target_beta"]:
            text = style.plain(name or "Estimate")
            aim = style.plain(f"Target for {name}" if name else "Target")
            ax.axhline(mode["target_beta"], color=look["color"], linestyle=":", label=aim)
            ax.plot(list(map(place, own["value"])), own["beta"], label=text, **look)
        if mode["beta"] < mode["target_beta"] + 1.5 and np.isfinite(mode["beta"]):
            reach = np.abs(np.subtract([[mode["beta_low"]], [mode["beta_high"]]], mode["beta"]))
            ax.errorbar([place(value)], [mode["beta"]], reach, fmt="o", color="black", capsize=4)
    ax.plot([], [], "o", color="black", label="Chosen design")
    ax.set(xlabel=style.plain(label), ylabel=BETA_LABEL)
    ax.legend(frameon=False)
