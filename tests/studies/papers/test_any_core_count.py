import pytest

import wythe as wy
from wythe._core import cores

pytestmark = pytest.mark.filterwarnings("ignore::wythe.WytheWarning")

WALL = {"name": "S", "height": 3000, "thickness": 190, "steel_area": 361, "fm": 10}
TWO_DESIGNS = {"walls": [WALL], "eccentricity_ratios": [0.5, 2.0]}
SMALL = {
    "wall-reliability": TWO_DESIGNS
    | {"cases": [1], "key_cases": [1], "criteria": [], "softening_strains": [], "target_cov": 0.2}
    | {"runs": 60, "tail_runs": 0, "direct_runs": 32, "samples": 2000},
    "calibration": TWO_DESIGNS | {"eccentricity_weights": [1, 1], "cases": [1], "runs": 64},
    "shear-wall": {"materials": ["aac"], "n": [0.2], "calibrate_at": [0.2]}
    | {"generic_member": {"load_ratios": [0.4], "resistance_covs": [0.1]}},
}


@pytest.mark.parametrize("study", SMALL)
@pytest.mark.slow
def test_a_study_has_one_result_for_any_number_of_cores(study, monkeypatch):
    reports = []
    for count in (1, 3):
        monkeypatch.setattr(cores, "core_count", lambda count=count: count)
        reports.append(wy.run_study(study, **SMALL[study]))
    alone, shared = reports
    assert alone.to_dict() == shared.to_dict()
    assert alone.to_html() == shared.to_html()
