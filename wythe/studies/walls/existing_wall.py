"""The report on a wall that stands, given tests on it and loads that it has borne."""

from wythe.studies.report.content import Part, Report
from wythe.studies.walls.my_wall import beta_table, describe, in_words
from wythe.walls.assess import assess
from wythe.walls.settings import ExistingSettings
from wythe.walls.vocabulary import label

Settings = ExistingSettings
_SURVIVED = {"wind": "a storm pressure", "pressure": "a measured pressure", "load": "an added load"}


def run(settings: ExistingSettings, report: Report) -> None:
    result = assess(settings)
    describe(result, report)
    shown = result.case.units.shown
    report.section("How the tests and survived loads change β", Part.DRIVERS)
    for name, tested in result.case.tested.items():
        values = ", ".join(shown(name, each) for each in getattr(settings.tests, name))
        fractile = shown(name, tested.characteristic_value())
        report.text(
            f"The tests of {label(name)} gave {values}. The characteristic value (5 % fractile) is "
            f"{fractile}. It includes an allowance for the limited number of tests."
        )
    for each in result.survived:
        sizes = {key: getattr(each, key) for key in ("wind", "pressure", "load")}
        borne = " and ".join(
            f"{_SURVIVED[key]} of {shown(key, size)}" for key, size in sizes.items() if size
        )
        borne = f"{each.years:g} years of its loads" if each.years else borne or "its dead load"
        report.text(f"The wall has survived {borne}.")
    if result.stages:
        caption = "β for the governing load. Each row includes the evidence of the rows above it"
        table = beta_table(result.stages, "stage")
        report.table("evidence", table, caption, shown=in_words(table))
    if len(result.stages) > 1:
        steps = ", ".join(f"{each.beta:.2f} {name}" for name, each in result.stages.items())
        if result.case.tested:
            steps = steps.replace("with the survived", "with both the tests and the survived")
        report.finding(f"β is {steps}.", Part.VERDICT)
    if result.case.tested:
        report.assume(
            "A tested strength applies to the whole wall. The wall's strength is given the same "
            "scatter as a further test specimen would have."
        )
    if result.survived:
        report.assume(
            "Survived loads affect β, but not the code check. It is assumed that they did no "
            "damage, and that the wall has not deteriorated since."
        )
    if any(each.wind for each in result.survived):
        report.assume(
            "The storm's pressure is taken as calculated from its wind speed by the code, not as "
            "measured. The same uncertain wind pressure coefficients apply to it and to future "
            "storms."
        )
