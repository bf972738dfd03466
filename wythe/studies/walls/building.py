"""The report on a schedule of walls: a summary, and a calculation sheet for each wall."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from wythe._core.cores import map_on_cores
from wythe._core.settings import Section, StudySettings
from wythe.charts.style import shared_style
from wythe.studies.report.content import Part, Report
from wythe.studies.report.safety import CHART_WIDTH
from wythe.studies.walls.my_wall import CodeVerdict, describe, load_key, title_block
from wythe.tables.options import OPTION_NAMES
from wythe.walls.result import WallCheckResult
from wythe.walls.schedule import WallScheduleResult, check_walls


class Runs(Section):
    scheduler: str | None = None


class Settings(StudySettings):
    """The arguments of `check_walls`."""

    table: Path
    reading: dict[Literal[OPTION_NAMES], Any] = Field(default_factory=dict)  # type: ignore[valid-type]
    code: str | None = None
    units: Literal["SI", "US"] = "SI"
    reliability: bool = True
    lightest: bool = False
    years: float = 50
    target_beta: float | None = None
    target_cov: float = 0.1
    job: str = ""
    author: str = ""
    checker: str = ""
    runs: Runs = Field(default_factory=Runs)
    code_options: dict[str, Any] = Field(default_factory=dict)
    statistics: dict[str, Any] = Field(default_factory=dict)

    @field_validator("table")
    @classmethod
    def _beside_the_study(cls, table: Path, info: ValidationInfo) -> Path:
        return (info.context or {}).get("folder", Path()) / table


def run(settings: Settings, report: Report) -> None:
    keys = settings.model_fields_set - {"format", "kind", "title", "table", "runs"}
    options = {key: getattr(settings, key) for key in keys}
    result = check_walls(settings.table, executor=settings.runs.scheduler, **options)
    report.title_block = title_block(settings)
    _summarise(result, report)


def _sheet(wall: WallCheckResult) -> Report:
    settings = wall.case.settings
    sheet = Report(settings.title, settings.seed, warnings=list(wall.warnings))
    sheet.references = sorted(wall.references)
    describe(wall, sheet)
    return sheet


def _summarise(result: WallScheduleResult, report: Report) -> None:
    report.results["walls"] = result.record()
    report.has_intervals = any(each.by_load for each in result.walls.values())
    count, *others = result.headline().splitlines()
    if fails := sum(not each.passes for each in result.walls.values()):
        count = f"Walls that fail the code check: {fails} of {len(result.rows)}"
    word = "Passes" if result.passes else "FAILS" if fails else "INCOMPLETE"
    codes = dict.fromkeys(each.case.code.title for each in result.walls.values())
    outcome = ("good" if result.passes else "bad", count.rstrip("."))
    report.verdict(CodeVerdict(", ".join(codes) or "The walls", word, "", outcome))
    for sentence in others:
        report.finding(sentence, Part.VERDICT)
    links = {}
    sheets = map_on_cores(_sheet, result.walls.values(), "Calculation sheets")
    for (name, wall), sheet in zip(result.walls.items(), sheets, strict=True):
        links[name] = report.add_page(f"sheet-{name}", sheet)
        report.table(f"calculation-{name}", wall.calculation, show=False)
    report.section("Summary", Part.VERDICT)
    loads = {name for each in result.walls.values() for name in each.case.loading.nominal}
    table = result.to_frame()
    caption = (
        f"Each wall's name links to its calculation sheet. In the combinations, {load_key(loads)}"
    )
    shown = table.drop(columns=["error", *["code"] * (len(codes) == 1)], errors="ignore")
    shown = shown.rename(columns={"row": "spreadsheet row"})
    report.table("summary", table, caption, shown=shown, links=links)
    if result.walls:
        with shared_style(CHART_WIDTH):
            report.chart(
                result.plot(), "The highest utilisation of each wall. Above 1, the wall fails."
            )
    report.assume(
        "Each calculation sheet lists the defaults that were used, and what was not checked."
    )
    report.assume(
        "Each wall is checked separately. No load is transferred from one wall to another."
    )
