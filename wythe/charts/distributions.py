"""How a quantity scatters."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wythe.charts.style import GREY, LIGHT_GREY, line_style, plain, styled_axes


def histogram(
    values: np.ndarray, densities: pd.DataFrame, *, label: str, ax: Axes | None = None
) -> Axes:
    """A histogram under a curve for each column of `densities`, which is indexed by the value."""
    ax = styled_axes(ax)
    bins = int(np.clip(np.sqrt(len(values)) * 1.3, 5, 50))
    ax.hist(values, bins, density=True, color=LIGHT_GREY, edgecolor=GREY, linewidth=0.4)
    for index, (name, density) in enumerate(densities.items()):
        ax.plot(densities.index, density, label=plain(name), **line_style(index))
    ax.set(xlabel=plain(label), ylabel="Probability density")
    if not densities.empty:
        ax.legend(frameon=False)
    return ax
