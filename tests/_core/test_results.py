"""What every result has in common."""

import json
import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import wythe as wy
from wythe.problems.masonry import Wall, fibre

INPUTS = wy.Inputs({"R": wy.Lognormal(mean=3, cov=0.1), "S": wy.Gumbel(mean=1.5, cov=0.2)})
ONE, TWO = wy.Problem(INPUTS, "R - S"), wy.Problem(INPUTS, {"a": "R - S", "b": "R * S - 2"})
X = INPUTS.sample(24, seed=1)
WALL = Wall(height=8000, thickness=190, width=1000, steel_area=361, depth=95, fm=16)

RESULTS = {
    "fit": lambda: wy.fit_distribution(X.R),
    "surrogate": lambda: wy.PCE(INPUTS).fit(X, ONE.evaluate(X)),
    "surrogate of two": lambda: wy.Kriging(INPUTS).fit(X, TWO.evaluate(X)),
    "comparison": lambda: wy.compare(INPUTS, X, ONE.evaluate(X), folds=3),
    "comparison of two": lambda: wy.compare(INPUTS, X, TWO.evaluate(X), folds=3),
    "learning curve of two": lambda: RESULTS["comparison of two"]().learning_curve([12], repeats=1),
    "sobol": lambda: wy.sobol(ONE),
    "sobol of two": lambda: wy.sobol(TWO),
    "shapley": lambda: wy.shapley(ONE),
    "morris of two": lambda: wy.morris(TWO),
    "main effects": lambda: wy.main_effects(ONE),
    "main effects of two": lambda: wy.main_effects(TWO),
    "model error": lambda: wy.model_error(X.R, X.S),
    "corrector": lambda: wy.ErrorCorrector().fit(X, X.R / X.S),
    "form": lambda: wy.form(ONE),
    "subset simulation": lambda: wy.subset_simulation(ONE, n=1000, seed=1),
    "design value": lambda: wy.design_value(ONE, "S", target_beta=3, bounds=(1, 3), method="form"),
    "fragility": lambda: wy.fragility_curve(ONE, "S", [2.5, 3], method="form"),
    "fibre": lambda: fibre.eccentric(WALL, 95),
}


@pytest.mark.filterwarnings("ignore::wythe.WytheWarning")
@pytest.mark.parametrize("name", RESULTS)
def test_a_result_has_a_table_plain_data_a_chart_and_warnings(name):
    result = RESULTS[name]()
    assert isinstance(result, wy.Result)
    assert not result.to_frame().empty
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert all(isinstance(each, wy.Caution) for each in result.warnings)
    for draw in (result.plot, lambda ax: result.plot(ax=ax)):
        _, ax = plt.subplots()
        assert draw(ax) is ax
        assert all(each.has_data() for each in ax.figure.axes)


def test_other_charts_have_a_panel_for_each_output():
    assert len(RESULTS["comparison of two"]().plot_cdf().figure.axes) == 2
    assert wy.sobol(TWO).plot_interactions().get_title() == "a"


def test_a_warning_keeps_its_code_everywhere():
    with pytest.warns(wy.WytheWarning) as caught:
        result = wy.monte_carlo(wy.Problem(INPUTS, "R + S"), n=100, seed=1)
    (caution,) = pickle.loads(pickle.dumps(result.warnings))
    assert [each.message.code for each in caught] == [caution.code] == ["no-failure"]
    assert caught[0].filename == __file__
    assert caution == f"{caution.message} {caution.remedy}" == result.warnings[0]
    assert result.to_dict()["warning_details"][0]["code"] == "no-failure"
    assert "[no-failure]" in repr(result)


def test_a_result_holds_the_warnings_that_the_user_has_turned_off(tmp_path):
    noise = np.random.default_rng(1).normal(size=len(X))
    with warnings.catch_warnings(action="ignore"):
        comparison = wy.compare(INPUTS, X, noise, folds=3)
        wy.PCE(INPUTS).fit(X, np.ones(len(X))).save(tmp_path / "file")
    assert "surrogate-poor" in [each.code for each in comparison.warnings]
    assert [each.code for each in wy.load(tmp_path / "file").warnings] == ["output-constant"]


def test_a_warning_on_reading_the_study_reaches_the_report(tmp_path):
    text = '# Größe\n[inputs]\nR = {dist = "normal", mean = 3, std = 1}\n'
    text += '[model]\nformula = "R"\n[design]'
    (tmp_path / "study.toml").write_bytes(text.encode("cp1252"))
    with pytest.warns(wy.WytheWarning):
        report = wy.run_study(tmp_path / "study.toml")
    assert [each["code"] for each in report.to_dict()["warning_details"]] == ["file-encoding"]
    assert "[file-encoding]" in report.to_html()


def test_load_opens_a_corrector(tmp_path):
    corrector = wy.ErrorCorrector().fit(X, X.R / X.S)
    corrector.save(tmp_path / "file")
    assert wy.load(tmp_path / "file").predict(X) == pytest.approx(corrector.predict(X))


def test_a_target_goes_by_either_name():
    curve = RESULTS["fragility"]()
    assert "β = 2" in curve.plot_beta(target_beta=2).get_legend().get_texts()[-1].get_text()
    with pytest.raises(TypeError, match="not both"):
        curve.plot_beta(target=2, target_beta=3)


@pytest.mark.parametrize(
    "analyse",
    [
        lambda X, y: wy.PCE(INPUTS).fit(X, y),
        lambda X, y: wy.PCE(INPUTS).fit(X, X.R).refit(X, y),
        lambda X, y: wy.compare(INPUTS, X, y, folds=3),
        lambda X, y: wy.sobol(X, y, inputs=INPUTS),
        lambda X, y: wy.active_learning(ONE, runs=(X, y), max_calls=1, seed=1),
    ],
)
@pytest.mark.parametrize("labels", [range(33, 9, -1), range(50, 74)])
def test_rows_whose_labels_disagree_are_noticed(analyse, labels):
    y = pd.Series(ONE.evaluate(X).to_numpy(), labels)
    with warnings.catch_warnings(action="ignore"):
        result = analyse(X.set_axis(range(10, 34)), y)
    assert "rows-mismatched" in [each.code for each in result.warnings]


def unreached():
    return wy.monte_carlo(wy.Problem({"R": wy.Normal(mean=9, std=1)}, "R"), n=100, seed=1)


def test_a_raised_warning_is_only_named_when_the_result_is_printed():
    with pytest.warns(wy.WytheWarning):
        result = unreached()
    (caution,) = result.warnings
    for text in (repr(result), result._repr_html_()):
        assert caution.code in text
        assert caution.remedy not in text


def test_a_warning_that_was_filtered_out_is_printed_with_the_result():
    with warnings.catch_warnings(action="ignore"):
        result = unreached()
    assert result.warnings[0] in repr(result)
