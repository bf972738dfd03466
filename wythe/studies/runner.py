"""Running any study: find its kind, check its settings, fill a report."""

import importlib
import os
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import ValidationError

from wythe._core.checks import one_of
from wythe._core.pinning import one_version
from wythe._core.reuse import counting_reuse
from wythe.charts.style import shared_style
from wythe.studies.files.catalogue import packaged_file, packaged_names
from wythe.studies.files.reading import read_study_file
from wythe.studies.files.settings import FORMAT_VERSION, StudySettings, explain, spelled_as
from wythe.studies.report.content import Report, recording_warnings
from wythe.walls.vocabulary import CHART_LABELS

# A study file's `kind`, and the module with its `Settings` and `run`.
KINDS = {
    "analysis": "wythe.studies.analysis",
    "building": "wythe.studies.walls.building",
    "calibration": "wythe.studies.papers.calibration",
    "code-error": "wythe.studies.papers.code_error",
    "existing-wall": "wythe.studies.walls.existing_wall",
    "head-joint-slip": "wythe.studies.papers.head_joint_slip",
    "horizontal-bending": "wythe.studies.papers.horizontal_bending",
    "my-wall": "wythe.studies.walls.my_wall",
    "shear-wall": "wythe.studies.papers.shear_wall",
    "varying-wall": "wythe.studies.walls.varying",
    "wall-reliability": "wythe.studies.papers.wall_reliability",
    "wall-scatter": "wythe.studies.papers.wall_scatter",
}


def run_study(study: str | os.PathLike[str] | Mapping[str, Any], /, **changes: Any) -> Report:
    """Run a study file, and return its report.

    Parameters
    ----------
    study : str, path or dict
        A packaged study's name, a study file, or a study file's content.
    **changes
        New values for the file's keys. A dict changes only the keys that it names, so
        ``inputs={"height": 6000}`` leaves the other inputs as they are.

    Returns
    -------
    Report
        With `results`, `tables`, `findings`, `warnings` and `references`. ``save(folder)`` writes
        its files.

    Examples
    --------
    >>> inputs = {"R": {"dist": "normal", "mean": 3, "std": 1}}
    >>> study = {"inputs": inputs, "model": {"formula": "R"}}
    >>> report = wy.run_study(study, reliability={"method": "form"})
    >>> report.tables["reliability"]["beta"].round(1).tolist()
    [3.0]
    """
    report = Report("Study", 0)
    with recording_warnings(report):
        fill_report(report, study, changes)
    return report


def fill_report(
    report: Report, study: str | os.PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any]
) -> None:
    path = None if isinstance(study, Mapping) else _locate(study)
    content = dict(study) if isinstance(study, Mapping) else read_study_file(_locate(study))
    module, settings = _validated(_merged(content, changes), path)
    report.title, report.seed = settings.title or (path.stem if path else "Study"), settings.seed
    with one_version(), shared_style(labels=CHART_LABELS), counting_reuse() as reuse:
        module.run(settings, report)
    if reuse.reused:
        report.finding(str(reuse))


def load_settings(study: str | os.PathLike[str]) -> StudySettings:
    path = _locate(study)
    return _validated(read_study_file(path), path)[1]


def _locate(study: str | os.PathLike[str]) -> Path:
    if Path(study).is_file():
        return Path(study)
    if str(study) in packaged_names():
        return packaged_file(str(study))
    raise FileNotFoundError(
        f"there is no study file {study}; the packaged studies are {', '.join(packaged_names())}"
    )


def _merged(content: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(content)
    for key, change in changes.items():
        # A variable given with its own `dist` is whole; merging could leave it both cov and std.
        tables = isinstance(change, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merged(merged[key], change) if tables and "dist" not in change else change
    return merged


def _validated(content: dict[str, Any], path: Path | None) -> tuple[ModuleType, StudySettings]:
    header = {spelled_as(key, ("kind", "format")): value for key, value in content.items()}
    _check_format(header.get("format", FORMAT_VERSION))
    module = _module(header.get("kind", "analysis"))
    folder = path.parent if path else Path()
    # A study keeps its runs beside itself, but a packaged one must not write into the package.
    home = Path() if folder == packaged_file("demo").parent else folder
    context = {"folder": folder, "stem": (home / (path.stem if path else "study")).absolute()}
    try:
        return module, module.Settings.model_validate(content, context=context)
    except ValidationError as error:
        raise ValueError(f"in {path.name if path else 'the study'}: {explain(error)}") from None


def _check_format(version: Any) -> None:
    if version == FORMAT_VERSION:
        return
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ValueError(
            f"format: this wythe reads study files of format {FORMAT_VERSION}, not {version}; "
            "upgrade wythe"
        )
    raise ValueError(
        f"format must be a whole number without quotes, not {version!r}: "
        f"write format = {FORMAT_VERSION}"
    )


def _module(kind: Any) -> ModuleType:
    return importlib.import_module(KINDS[one_of("kind", spelled_as(kind, KINDS), KINDS)])
