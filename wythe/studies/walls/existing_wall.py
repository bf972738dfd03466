"""The report on a wall that stands, given tests on it and loads that it has borne."""

from wythe.studies.report.content import Part, Report
from wythe.studies.walls.my_wall import beta_table, describe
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
        report.table("evidence", beta_table(result.stages, "stage"), caption)
    if len(result.stages) > 1:
        steps = ", ".join(f"{each.beta:.2f} {name}" for name, each in result.stages.items())
        report.finding(f"β is {steps}.", Part.VERDICT)
    if result.case.tested:
        report.assume(
            "A tested strength applies to the whole wall. It is as uncertain as the result of "
            "one more test would be."
        )
    if result.survived:
        report.assume(
            "Survived loads affect β, but not the code check. They did no damage, and the wall "
            "has not deteriorated since. A past storm and a future one share the same uncertain "
            "factor from wind speed to pressure."
        )
