import numpy as np
import pytest
from scipy import optimize

import wythe as wy
from wythe.problems.masonry import Wall, reinforced

SHARES = {"heavy": 0.1, "mixed": 0.5, "light": 0.9}
TODAY = {"gamma_m": 1.5, "gamma_g": 1.35, "gamma_q": 1.5}


def rule(share, gamma_m, gamma_g, gamma_q):
    strength = 1.2 * gamma_m * (gamma_g * (1 - share) + gamma_q * share)
    inputs = {
        "R": wy.Normal(mean=strength, cov=0.1),
        "G": wy.Normal(mean=1 - share, cov=0.1),
        "Q": wy.Normal(mean=share, cov=0.35),
    }
    return wy.Problem(inputs, "R - G - Q")


def exact_betas(**factors):
    tables = [rule(share, **factors).inputs.to_frame() for share in SHARES.values()]
    return np.array([t["mean"] @ [1, -1, -1] / np.linalg.norm(t["std"]) for t in tables])


@pytest.mark.parametrize("penalty", [1, 5])
def test_two_factors_match_the_closed_forms_optimum(penalty):
    weights = np.array([1, 3, 1]) / 5

    def misfit(x):
        miss = exact_betas(gamma_m=1.5, gamma_g=x[0], gamma_q=x[1]) - 3.8
        return weights @ (np.where(miss < 0, penalty, 1) * miss**2)

    best = optimize.minimize(misfit, [1, 1], method="Nelder-Mead").x
    found = wy.calibrate_factors(
        rule,
        SHARES,
        TODAY,
        target_beta=3.8,
        bounds={"gamma_g": (0.5, 2), "gamma_q": (0.5, 2.5)},
        weights={"mixed": 3},
        shortfall_penalty=penalty,
        seed=1,
    )
    assert list(found.factors.values()) == pytest.approx([1.5, *best], abs=0.025)
    assert found.table["beta_before"].to_numpy() == pytest.approx(exact_betas(**TODAY), abs=0.03)
    assert found.table["beta_after"].to_numpy() == pytest.approx(
        exact_betas(**found.factors), abs=0.03
    )
    assert np.ptp(found.intervals["gamma_q"]) < 0.05
    assert found.converged
    assert len(found.plot().lines) == 3


def test_factors_that_the_cases_do_not_settle_are_named():
    options = {"cases": [0.5], "factors": TODAY, "target_beta": 3.8, "seed": 1}
    with pytest.warns(wy.WytheWarning, match="do not determine gamma_m, gamma_q"):
        wy.calibrate_factors(rule, bounds={"gamma_m": (0.3, 3), "gamma_q": (0.3, 3)}, **options)
    with pytest.warns(wy.WytheWarning, match="gamma_m stopped at its bound of 1.4"):
        wy.calibrate_factors(rule, bounds={"gamma_m": (1.4, 3)}, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": {"gamma": (1, 2)}}, "a factor in bounds"),
        ({"bounds": {"gamma_m": (2, 1)}}, r"must be \(low, high\)"),
        ({"bounds": {"gamma_m": (0, 1)}}, "must be positive"),
        ({"weights": [1, 2]}, "one weight for each"),
        ({"weights": {"heavy": -1}}, "not negative"),
        ({"cases": []}, "at least one case"),
    ],
)
def test_faulty_calibrations_are_refused(options, message):
    usual = {"cases": SHARES, "factors": TODAY, "target_beta": 3.8, "bounds": {"gamma_m": (1, 2)}}
    with pytest.raises(ValueError, match=message):
        wy.calibrate_factors(rule, **usual | options)


def test_a_wall_is_calibrated_for_wind():
    wall = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=10, ft=0.69)
    design = reinforced.WallDesign(wall, 190, code="tms_402", reading="thesis")
    found = reinforced.calibrate(
        {"S": design}, target=4.0, cases=["wind"], bounds={"phi": (0.3, 1.2)}, n=128, seed=1
    )
    assert found.table["beta_after"][0] == pytest.approx(4.0, abs=0.04)
    # An independent method, on the wall as designed with the new factor.
    problem = design.replace(code_options=found.factors).limit_state("wind")
    capacities = problem.costly.evaluate(problem.costly.inputs.sample(128, "sobol", seed=2))
    loads = problem.cheap_inputs.sample(2**14, "sobol", seed=2)
    nominal = design.replace(code_options=found.factors).nominal_loads("wind")["wind"]
    pressures = nominal * loads["wind_speed"] ** 2 * loads["wind_effect"]
    ratios = pressures.to_numpy() / capacities.to_numpy()[:, None]
    assert wy.beta_from_pf(design.model_error.cdf(ratios).mean()) == pytest.approx(4.0, abs=0.07)
