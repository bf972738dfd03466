"""OpenTURNS' subset simulation on a wythe problem: the same vectorised function, its own inputs."""

import numpy as np
import openturns as ot

import wythe as wy

BLOCK = 1000
ot.TBB.SetThreadsNumber(1)


def openturns_event(problem):
    names = problem.inputs.names

    def on_sample(X):
        return problem.model(**dict(zip(names, np.asarray(X).T, strict=True)))[:, None]

    function = ot.PythonFunction(len(names), 1, func_sample=on_sample)
    inputs = ot.JointDistribution([_marginal(v) for v in problem.inputs.variables.values()])
    output = ot.CompositeRandomVector(function, ot.RandomVector(inputs))
    return ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0), function


def openturns_subset(problem, n, seed):
    """pf, its 95 % interval and the calls. Blocks of 1000 points are its fastest way."""
    ot.RandomGenerator.SetSeed(seed)
    event, function = openturns_event(problem)
    algorithm = ot.SubsetSampling(event)
    algorithm.setBlockSize(BLOCK)
    algorithm.setMaximumOuterSampling(n // BLOCK)
    algorithm.run()
    result = algorithm.getResult()
    pf, half = result.getProbabilityEstimate(), 1.96 * result.getStandardDeviation()
    return pf, (pf - half, pf + half), function.getEvaluationCallsNumber()


def _marginal(variable):
    if isinstance(variable, wy.Lognormal):
        return ot.LogNormalMuSigma(variable.mean, variable.std).getDistribution()
    if isinstance(variable, wy.Uniform):
        return ot.Uniform(*variable.support)
    assert isinstance(variable, wy.Normal)
    return ot.Normal(variable.mean, variable.std)
