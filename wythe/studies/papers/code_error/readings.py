"""The codes' error by both readings, with the walls that each code permits apart."""

from typing import Any

import numpy as np
import pandas as pd

from wythe._core.typesetting import percent
from wythe._core.warnings import silenced
from wythe.problems.masonry.reinforced.population import walls_of
from wythe.problems.masonry.reinforced.statistics import variable
from wythe.studies.papers.code_error.settings import Settings
from wythe.studies.report.content import Report
from wythe.walls.codes import CODES

_FAR_BELOW = 0.9
_MEAN, _SHARE = "mean", f"share below {_FAR_BELOW:g}"


def compare_readings(settings: Settings, fresh: pd.DataFrame, report: Report) -> None:
    table = pd.concat([_ratios(settings, code, fresh) for code in settings.codes])
    report.results["readings"] = table.reset_index(drop=True)
    report.section("Effect of the rules that the thesis leaves out")
    report.text(
        "Each code can be applied in two ways: as in the thesis of Metwally (2022), or with the "
        "further rules of the standard. The thesis also includes walls that the standards "
        "forbid: TMS 402 limits the amount of steel, and CSA S304 requires the bars of a very "
        f'slender wall to yield. The rest of this report uses reading = "{settings.reading}".'
    )
    report.table(
        "readings",
        table.round(3).reset_index(drop=True),
        "Expected ratio of test to unfactored code capacity on the validation walls, for each "
        "reading of the code. These ratios are computed directly, without the fit or the random "
        "scatter of the tests.",
    )
    for title, rows in table.groupby("code", sort=False):
        found = rows.set_index(["reading", "walls"])
        text = (
            "{}: the ratio of test to code averages {:.2f} with the thesis's rules and {:.2f} "
            "with the standard's"
        )
        text = text.format(title, found[_MEAN]["thesis", "all"], found[_MEAN]["standard", "all"])
        if ("standard", "permitted") in found.index:
            allowed = found.loc["standard", "permitted"]
            text += (
                f". The standard permits {percent(allowed['count'] / len(fresh))} of the walls. "
                f"For those, the ratio by the standard's rules averages {allowed[_MEAN]:.2f}, and "
                f"is below {_FAR_BELOW:g} for {percent(allowed[_SHARE])}"
            )
        report.finding(f"{text}.")


def _ratios(settings: Settings, code: str, fresh: pd.DataFrame) -> pd.DataFrame:
    walls = walls_of(fresh, settings.template)
    error = variable("model_error", 1.0, settings.statistics)
    expected = getattr(error, "mean", error) * fresh["fibre"].to_numpy()
    loading: dict[str, Any] = {
        "eccentricity": fresh["e/t"] * walls.thickness,
        "ends": settings.ends,
    }
    with silenced("code-forbids"):
        capacities = {
            reading: CODES[code].formulas.axial_capacity(
                walls, factored=False, reading=reading, **loading
            )
            for reading in ("thesis", "standard")
        }
        permitted = CODES[code].formulas.is_permitted(
            walls, CODES[code].formulas.axial_capacity(walls, **loading)
        )
    groups = {"all": np.full(len(fresh), True), "permitted": permitted, "forbidden": ~permitted}
    return pd.DataFrame(
        {"code": CODES[code].title, "reading": reading, "walls": name}
        | _summary(expected[usable] / capacity[usable])
        for reading, capacity in capacities.items()
        for name, chosen in groups.items()
        if (usable := chosen & (capacity > 0)).any()
    )


def _summary(ratios: np.ndarray) -> dict[str, float]:
    return {
        "count": len(ratios),
        _MEAN: ratios.mean(),
        "CoV": ratios.std() / ratios.mean(),
        "least": ratios.min(),
        "share below 1": np.mean(ratios < 1),
        _SHARE: np.mean(ratios < _FAR_BELOW),
    }
