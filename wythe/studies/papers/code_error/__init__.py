"""How wrong the codes' capacities are, and what that does to β (Metwally 2022, chapter 5)."""

import numpy as np

from wythe.problems.masonry.codes.design_code import STANDARD_NOTE
from wythe.studies.papers.code_error import pages
from wythe.studies.papers.code_error.consequences import compare_betas
from wythe.studies.papers.code_error.correction import correct_codes
from wythe.studies.papers.code_error.readings import compare_readings
from wythe.studies.papers.code_error.settings import Settings as Settings
from wythe.studies.papers.reinforced_walls.reporting import CODES_NOTE, note_model
from wythe.studies.papers.reinforced_walls.setting import describe_walls
from wythe.studies.report.content import Report


def run(settings: Settings, report: Report) -> None:
    rng = np.random.default_rng(settings.seed)
    fresh, corrections = correct_codes(settings, rng)
    walls = {wall.name: settings.nominal(wall) for wall in settings.walls}
    describe_walls(report, walls, settings.statistics, ends=settings.ends)
    pages.write(settings, fresh, corrections, report)
    compare_readings(settings, fresh, report)
    if settings.walls:
        compare_betas(settings, corrections[settings.designed_to], report, rng)
    note_model(report, settings.statistics)
    report.assume(CODES_NOTE if settings.reading == "thesis" else STANDARD_NOTE)
    report.assume(
        "The tests are simulated, not physical: each is the fibre model's capacity times a "
        "random model error."
    )
