"""The model beside the two test series."""

import pandas as pd

from wythe.charts.unreinforced import plot_against_tests
from wythe.problems.masonry.horizontal_bending import full_scale_tests, wallette_tests
from wythe.sensitivity.correction.model_error import model_error
from wythe.studies.papers.presenting import panels
from wythe.studies.report.content import Report


def add_experiments(report: Report) -> None:
    report.section("Comparison with tests")
    wallettes, walls = wallette_tests(), full_scale_tests()
    edges = walls.melt("p_step", ["r_step_left", "r_step_right"], value_name="r_step").dropna()
    report.text(f"{wallettes.attrs['credit']} {walls.attrs['credit']}")
    strengths = {
        "Lower of the two modes": (wallettes["eta_conventional"], wallettes["eta_test"]),
        "Mixed mode": (wallettes["eta_mix"], wallettes["eta_test"]),
    }
    shares = {
        "Wallettes": (wallettes["p_step"], wallettes["r_step_test"]),
        "Full-scale walls": (edges["p_step"], edges["r_step"]),
    }
    titles = ["Strength of the wallettes", "Stepped share of the crack"]
    caption = "Measured against predicted values. Above the line, the test exceeded the prediction."
    with panels(report, titles, caption, columns=2, one_legend=False) as (left, right):
        plot_against_tests(strengths, quantity="η", ax=left)
        plot_against_tests(shares, quantity="share", ax=right)
    errors = {f"{name}: predicted / measured η": a / b for name, (a, b) in strengths.items()}
    errors |= {f"{name}: predicted − measured share": a - b for name, (a, b) in shares.items()}
    summary = pd.DataFrame(
        [
            {"comparison": name, "n": len(e), "mean": e.mean(), "std": e.std()}
            for name, e in errors.items()
        ]
    )
    summary["published mean"] = [0.88, 0.80, -0.25, 0.01]
    report.table(
        "test-summary",
        summary.round(3),
        "Prediction errors of η and of the share of stepped courses, in the form used by "
        "Vaculik and Griffith (2017). Their means include a 25th wallette that is missing here.",
    )
    report.table("wallettes", wallettes, show=False)
    report.table("full-scale-walls", walls, show=False)
    report.results |= {"tests": summary, "wallettes": wallettes, "full_scale_walls": walls}
    _model_error(wallettes, report)
    report.assume(
        "The strengths of the tested bricks were back-calculated from the paper's tables: 5.0 "
        "MPa with CoV 0.26 for the wallettes, and 3.55 MPa with CoV 0.27 for the walls."
    )


def _model_error(wallettes: pd.DataFrame, report: Report) -> None:
    report.section("Model error of the mixed mode")
    features = wallettes[["sigma_v", "fmt_mean", "fmt_cov"]]
    error = model_error(wallettes["eta_test"], wallettes["eta_mix"], features)
    report.results["model_error"] = error
    low, high = error.bias_interval
    report.finding(
        f"In tests, {error.n} wallettes were on average {error.bias:.2f} times as strong as this "
        f"model predicts (95 % interval {low:.2f} to {high:.2f}), with a CoV of {error.cov:.2f}."
    )
    reason = error.corrector.constant_reason_
    report.text(
        (
            f"One bias describes the model error, because {reason}. "
            if reason
            else "The model error has a trend. "
        )
        + "The model's shear coefficients r and μ were calibrated on these same tests, so this is "
        "not an independent check. Several wallettes share a batch of mortar, so the intervals "
        "are somewhat too narrow."
    )
    report.table(
        "model-error",
        error.to_frame().rename_axis("model"),
        "Statistics of the ratio of test to prediction.",
    )
    trends = error.trends.drop(columns=error.trends.filter(like="_after").columns)
    report.table(
        "model-error-trends",
        trends.rename_axis("feature"),
        "Tests for a trend of the error with each input. A small p-value indicates a trend. The "
        "p-values are adjusted for testing several inputs at once.",
    )
    report.chart(
        error.plot_residuals("sigma_v", unit="MPa"), "The error against the vertical stress."
    )
