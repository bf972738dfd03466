"""`wythe model-error`: a model's predictions against tests."""

from typing import Any

from wythe import sensitivity
from wythe._core.errors import list_rows
from wythe.studies.analysis.advice import own_advice, warn_of_failure_codes
from wythe.studies.analysis.schema import ModelSection
from wythe.studies.analysis.steps import describe_columns
from wythe.studies.analysis.table_runs import complete_rows, text_columns, without_failed
from wythe.studies.report.content import Report, recording_warnings
from wythe.tables import find_column


def model_error_report(model: dict[str, Any]) -> Report:
    """In `model`, `response` names the tests and the predictions, and `columns` the features."""
    spec = ModelSection.model_validate(model)
    assert spec.table and spec.response
    title = f"Model error of {spec.response[1]} against the tests in {spec.table.name}"
    report = Report(title, seed=0, has_intervals=False)
    with recording_warnings(report):
        table = spec.reading.read(spec.table)
        pair, features, groups = (
            [find_column(table, name) for name in names or ()]
            for names in (spec.response, spec.columns, spec.groups)
        )
        text = text_columns(table, features) + [name for name in groups if name not in features]
        rows = complete_rows(without_failed(table, pair, spec), pair + features + groups, text=text)
        warn_of_failure_codes(spec, rows[pair])
        with own_advice(spec, rows[pair]):
            result = sensitivity.model_error(
                rows[pair[0]],
                rows[pair[1]],
                rows[features] if features else None,
                groups=rows[groups] if groups else None,
            )
        _describe(result, report)
        roles = dict.fromkeys(groups, "groups") | dict(
            zip(pair, ("test", "prediction"), strict=True)
        )
        roles |= {name: f"feature, {result.corrector.taken_as_[name]}" for name in features}
        report.section("Columns of the table")
        describe_columns({name: roles.get(name, "not used") for name in table}, report)
        unseen = f"every test with the same {' and '.join(groups)}" if groups else "that test"
        report.assume(
            "The corrected values are cross-validated: each test is corrected by a fit that left "
            f"out {unseen}."
        )
        report.assume("The intervals cover only the uncertainty from the limited number of tests.")
    return report


def _describe(result: Any, report: Report) -> None:
    report.results["model_error"] = result
    for line in result.headline().splitlines():
        report.finding(line)
    report.section("Bias and scatter")
    report.text(
        "The model error is the ratio test / prediction. Its mean is the bias: above 1, the model "
        'predicts less than the tests on average. "Overpredicted" is the share of tests that fall '
        'below their prediction. In the row "corrected", each prediction has been multiplied by '
        "the corrector, which is a regression of the ratio on these features: "
        f"{list_rows(result.trends.index)}."
    )
    report.table("bias", result.to_frame(), "Statistics of test / prediction")
    report.chart(result.plot(), "Test results against predictions.")
    report.chart(
        result.distribution.plot(),
        "Histogram of test / prediction, with the distributions that fit it best.",
    )
    report.table(
        "distributions",
        result.distribution.to_frame(),
        "Distributions fitted to test / prediction before correction, best first. Those with ΔAIC "
        "below 2 fit about equally well",
    )
    report.section("Trends in the model error")
    report.text(
        "A trend means that the model error depends on a feature, so one bias does not suit all "
        "cases. The correlation is Spearman's, and a small p-value is evidence of a trend. The "
        "p-values are adjusted for testing several features at once."
    )
    report.table("trends", result.trends, "Trend with each feature, before and after correction")
    for feature in result.trends.index:
        report.chart(
            result.plot_residuals(feature),
            f"Test / prediction against {feature}. Small points are tests; lines show local means.",
        )
    report.table("residuals", result.residuals, show=False)
    report.attach("corrector", result.corrector)
