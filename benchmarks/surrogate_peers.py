"""The peers' surrogates, set up as an expert would: scaled inputs, a length scale for each.

Every function takes the inputs and the runs as arrays, and returns a function that predicts.
"""

import warnings

import numpy as np
import openturns as ot
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel
from smt.surrogate_models import KRG

ot.Log.Show(ot.Log.NONE)
# By default LARS gives up as soon as its error doubles, which can be well before its best.
ot.ResourceMap.SetAsScalar("LeastSquaresMetaModelSelection-MaximumErrorFactor", 100.0)
warnings.filterwarnings("ignore", module="sklearn|smt|scipy")


def openturns_marginal(variable):
    spec = variable.to_dict()
    low, high = spec.get("truncate_low"), spec.get("truncate_high")
    match spec["dist"]:
        case "uniform":
            marginal = ot.Uniform(spec["low"], spec["high"])
        case "triangular":
            marginal = ot.Triangular(spec["low"], spec["mode"], spec["high"])
        case "normal":
            marginal = ot.Normal(spec["mean"], spec["std"])
        case "gumbel":
            marginal = ot.GumbelMuSigma(spec["mean"], spec["std"]).getDistribution()
        case "lognormal":
            marginal = ot.LogNormalMuSigma(spec["mean"], spec["std"]).getDistribution()
    if low is None:
        return marginal
    if high is None:
        return ot.TruncatedDistribution(marginal, low, ot.TruncatedDistribution.LOWER)
    return ot.TruncatedDistribution(marginal, ot.Interval(low, high))


def openturns_pce(inputs, X, y, degree, q_norm=1.0):
    """LARS with the corrected leave-one-out error. Correlation plays no part in the basis."""
    marginals = [openturns_marginal(variable) for variable in inputs.variables.values()]
    families = [
        ot.HermiteFactory()
        if marginal.getName() in ("LogNormal", "Gumbel")
        else ot.StandardDistributionPolynomialFactory(marginal)
        for marginal in marginals
    ]
    order = ot.HyperbolicAnisotropicEnumerateFunction(len(marginals), q_norm)
    if q_norm == 1:
        order = ot.LinearEnumerateFunction(len(marginals))
    basis = ot.OrthogonalProductPolynomialFactory(families, order)
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    algorithm = ot.FunctionalChaosAlgorithm(
        X,
        y[:, None],
        ot.JointDistribution(marginals),
        ot.FixedStrategy(basis, order.getBasisSizeFromTotalDegree(degree)),
        ot.LeastSquaresStrategy(selection),
    )
    algorithm.run()
    model = algorithm.getResult().getMetaModel()
    return lambda points: np.asarray(model(points))[:, 0]


def openturns_gp(inputs, X, y, smooth=True):
    centre, scale, dimension = X.mean(axis=0), X.std(axis=0), X.shape[1]
    start = [3.0] * dimension
    kernel = ot.SquaredExponential(start) if smooth else ot.MaternModel(start, 2.5)
    trend = ot.ConstantBasisFactory(dimension).build()
    outputs = ((y - y.mean()) / y.std())[:, None]
    fitter = ot.GaussianProcessFitter((X - centre) / scale, outputs, kernel, trend)
    fitter.setOptimizationBounds(ot.Interval([0.05] * dimension, [1e3] * dimension))
    optimiser = ot.NLopt("LN_BOBYQA")  # the default stops far short of the optimum
    optimiser.setMaximumCallsNumber(2000)
    fitter.setOptimizationAlgorithm(optimiser)
    fitter.run()
    regression = ot.GaussianProcessRegression(fitter.getResult())
    regression.run()
    model = regression.getResult().getMetaModel()
    return lambda points: y.mean() + y.std() * np.asarray(model((points - centre) / scale))[:, 0]


def sklearn_gp(inputs, X, y, smooth=True, noise=False, restarts=0):
    centre, scale = X.mean(axis=0), X.std(axis=0)
    scales = {"length_scale": np.full(X.shape[1], 3.0), "length_scale_bounds": (1e-2, 1e5)}
    kernel = ConstantKernel(1.0, (1e-3, 1e7)) * (
        RBF(**scales) if smooth else Matern(nu=2.5, **scales)
    )
    model = GaussianProcessRegressor(
        kernel + WhiteKernel(0.1) if noise else kernel,
        normalize_y=True,
        n_restarts_optimizer=restarts,
        random_state=0,
    ).fit((X - centre) / scale, y)
    return lambda points: model.predict((points - centre) / scale)


def smt_kriging(inputs, X, y, starts=10):
    model = KRG(print_global=False, n_start=starts)
    model.set_training_values(X, y)
    model.train()
    return lambda points: model.predict_values(points)[:, 0]


def egobox_gp(inputs, X, y):
    import egobox

    model = egobox.Gpx.builder(seed=0).fit(np.ascontiguousarray(X), y)
    return lambda points: model.predict(np.ascontiguousarray(points)).ravel()
