"""A code, a load and a kind of member are each added by one new file."""

import sys

import pytest
from scipy import stats

import wythe as wy
from wythe.problems.masonry import Wall, csa_s304
from wythe.walls import codes, loads, members

WALL = {"height": 3000, "block": 200, "bar": "15M", "spacing": 600, "fm": 10, "unit_weight": 0}

CODE = """
from wythe.problems.masonry import csa_s304
from wythe.walls.codes import DesignCode
from wythe.walls.load_models import LoadModel
from wythe.walls.statistics import statistic

class Toy(DesignCode):
    def options(self, strip, given):
        return {"phi_s": 0.5} | given

DEAD = statistic("normal", 1, 0.1, "toy")
LOADS = LoadModel("toy", "Toy loads", "", ({"dead": 2.0},), {"dead": DEAD})
TOY = Toy("toy", "Toy code", csa_s304, LOADS, target_beta=3.2, target_source="toy")
"""
LOAD = """
from wythe.walls.loads import Load
from wythe.walls.statistics import statistic

CROWD = Load(
    "crowd",
    "C",
    "lateral",
    combinations={name: ({"dead": 1.0, "crowd": 3.0},) for name in ("toy", "nbcc")},
    statistics={"toy": {"crowd": statistic("gumbel", 1.0, 0.3, "toy")}},
)
"""
MEMBER = """
from wythe.walls.members import Check, Input, Member, MemberKind
from wythe.walls.statistics import statistic

class Tie(Member):
    actions, is_brittle, has_random_weight = {"axial": "force"}, False, False

    def __init__(self, settings):
        self.strength = settings.wall["strength"]

    def checks(self, loading):
        return [
            Check(name, each.label, "force", each.total("axial"), share * self.strength, "toy")
            for each in loading.combinations
            for name, share in (("yield", 1.0), ("rupture", 1.5))
        ]

    def inputs(self):
        return {"strength": Input(self.strength, "given")}

    def statistics(self):
        error = statistic("normal", 1.0, 0.15, "toy")
        return {"model_error": error, "strength": error._replace(entry=self.strength)}

    def capacity(self, fields, action, held):
        return fields["strength"] + 0 * fields["model_error"]

    def assumptions(self):
        return []

TIE = MemberKind("tie", Tie, marks=["strength"])
"""


@pytest.fixture(autouse=True)
def _added_files(tmp_path, monkeypatch):
    for package, source in ((codes, CODE), (loads, LOAD), (members, MEMBER)):
        (folder := tmp_path / package.__name__).mkdir()
        (folder / "toy.py").write_text(source, "utf-8")
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(folder)])
    yield
    for package in (codes, loads, members):
        sys.modules.pop(f"{package.__name__}.toy", None)


@pytest.mark.slow
def test_a_wall_is_checked_with_a_new_code_and_a_new_load():
    given = {"dead": 20, "crowd": "3 kPa"}
    result = wy.check_wall(WALL, given, code="toy", search=False, target_cov=0.3)
    wall = Wall(**result.strip.wall.to_dict())
    capacity = csa_s304.wind_capacity(wall, 20e3, phi_s=0.5, bar_spacing=600)
    assert result.utilisation == pytest.approx(3 * 0.003 / capacity)
    assert (result.governing_combination, result.leading_load) == ("1 D + 3 C", "crowd")
    assert 2 < result.beta < 5
    assert result.headline().startswith("The wall FAILS Toy code")


def test_a_load_gives_no_beta_without_a_statistic_and_no_check_without_a_combination():
    with pytest.warns(wy.WytheWarning, match="no statistics for crowd"):
        result = wy.check_wall(WALL, {"crowd": "1 kPa"}, code="csa_s304", search=False)
    assert (result.passes, result.by_load) == (True, {})
    with pytest.raises(ValueError, match="no combination of ASCE 7-16 for crowd"):
        wy.check_wall(WALL, {"crowd": "1 kPa"}, code="tms_402")


def test_a_new_kind_of_member_gets_checks_beta_and_a_report():
    keys = {"wall": {"strength": 1e5}, "loads": {"dead": "70 kN"}, "code": "toy"}
    found = wy.run_study({"kind": "my-wall", "target_cov": 0.05} | keys).results["wall_check"]
    assert found["checks"]["utilisation"].tolist() == pytest.approx([1.4, 1.4 / 1.5])
    assert found["beta"] == pytest.approx(30 / (15**2 + 7**2) ** 0.5, abs=0.07)
    assert stats.norm.sf(found["beta_at_limit"]) == pytest.approx(
        stats.norm.sf(50 / (15**2 + 5**2) ** 0.5), rel=0.3
    )
    with pytest.raises(ValueError, match=r"loads\.wind: this kind of member cannot take"):
        wy.check_wall({"strength": 1e5}, {"wind": 1}, code="toy")
