"""A problem on a noisy surrogate, with the noise as one more random input."""

import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from wythe._core.warnings import Caution
from wythe.problems.composed import ComposedProblem, costly_part
from wythe.problems.inputs.families import Normal
from wythe.problems.inputs.joint import Inputs
from wythe.problems.models import SurrogateModel
from wythe.problems.problem import Problem

Analysis = TypeVar("Analysis", bound=Callable[..., Any])


class NoisyModel(SurrogateModel):
    """A surrogate's prediction plus its noise. `noise_inputs` names each noisy output's input.

    `surrogate` is the fit without its noise, so its standard deviation is the error of the mean.
    With a `multiple`, the noise is moved by that many standard errors of its own size.
    """

    def __init__(self, model: SurrogateModel, noise_inputs: Mapping[Hashable, str]) -> None:
        vars(self).update(vars(model))
        self.noisy, self.noise_inputs = model.surrogate, noise_inputs
        self.surrogate = model.surrogate.without_noise()

    def __call__(self, /, **values: Any) -> Any:
        points = self.noisy.checked_points(self.points(values))
        predicted, parts = super().__call__(**values), self.noisy.outputs_
        single = isinstance(predicted, np.ndarray)
        outputs = dict.fromkeys(parts, predicted) if single else dict(predicted.items())
        for output, name in self.noise_inputs.items():
            part, normal = parts[output], values[name]
            if np.any(multiple := getattr(self.surrogate, "multiple", 0.0)):
                multiple = np.broadcast_to(multiple, len(parts))[list(parts).index(output)]
                error = part.noise_.relative_error(points, part.inputs_)
                normal = normal + multiple * np.abs(normal) * error
            outputs[output] = part.add_noise(points, np.ravel(outputs[output]), normal)
        if single:
            return next(iter(outputs.values()))
        return pd.DataFrame(outputs) if isinstance(predicted, pd.DataFrame) else outputs


def with_noise(problem: Problem) -> Problem:
    """The problem with a standard normal input for the noise in each output of its surrogate.

    A problem that has no such noise is returned as it is.
    """
    if not isinstance(problem, Problem):
        return problem
    costly = costly_part(problem)
    model: Any = costly.model
    if not _has_noise(costly) or hasattr(model.surrogate, "index_"):
        return problem
    parts, names = model.surrogate.outputs_, {}
    for number, (output, part) in enumerate(parts.items()):
        if part.is_noisy and (len(parts) == 1 or costly.output in (None, output, str(output))):
            label = output if str(output).isidentifier() else number
            name = "noise" if len(parts) == 1 else f"noise_{label}"
            while name in problem.inputs:
                name += "_"
            names[output] = name
    if not names:
        return problem
    added = list(names.values())
    noisy = Problem(
        _extended(costly.inputs, added),
        NoisyModel(model, names),
        on_failure=costly.on_failure,
        index=costly.index,
    ).select(costly.output)
    if isinstance(problem, ComposedProblem):
        cheap = {name: problem.inputs[name] for name in problem.inputs if name not in costly.inputs}
        noisy = ComposedProblem(
            noisy, problem.model, cheap, name=problem.name, on_failure=problem.on_failure
        )
        noisy = noisy.with_inputs(_extended(problem.inputs, added)).select(problem.output)
    if problem.past_inputs is not None:
        noisy.past_inputs = _extended(problem.past_inputs, added)
    return noisy


def carries_noise(analysis: Analysis) -> Analysis:
    """Make an analysis, whose first argument is a problem, run on `with_noise` of it."""

    @functools.wraps(analysis)
    def run(problem: Problem, *arguments: Any, **options: Any) -> Any:
        return analysis(with_noise(problem), *arguments, **options)

    return cast(Analysis, run)


def noise_cautions(problem: Problem, inner: Sequence[Any] = ()) -> list[Caution]:
    """That a result includes a surrogate's noise, or that it leaves it out.

    `inner` lists the surrogates that the problem's own function calls.
    """
    costly = costly_part(problem)
    if isinstance(model := costly.model, NoisyModel):
        parts = model.noisy.outputs_
        sizes = " and ".join(
            (
                f"{np.sqrt(np.mean(parts[output].noise_std(model.noisy.X_train_) ** 2)):.2g} (the "
                f"added input {name!r})"
            )
            for output, name in model.noise_inputs.items()
        )
        return [
            Caution(
                "surrogate-noise",
                "The surrogate's training runs are noisy. The result includes that noise as a "
                f"normal variable with a standard deviation of about {sizes}.",
                "If the noise is only numerical error or measurement error, analyse "
                "surrogate.without_noise() instead.",
            )
        ]
    if not any(each.is_noisy for each in inner) and not (
        _has_noise(costly) and (costly.index is not None or with_noise(costly) is not costly)
    ):
        return []
    return [
        Caution(
            "noise-left-out",
            "A surrogate's training runs are noisy, but the result uses only its mean "
            "prediction, so it understates the scatter of the output.",
            "To include the noise, fit a surrogate to a single output and pass it directly as "
            "the model of the Problem, or as the costly part of a ComposedProblem. To ignore the "
            "noise, use surrogate.without_noise().",
        )
    ]


def _has_noise(costly: Problem) -> bool:
    model = costly.model
    return isinstance(model, SurrogateModel) and getattr(model.surrogate, "is_noisy", False)


def _extended(inputs: Inputs, names: list[str]) -> Inputs:
    entries = {name: inputs[name] for name in inputs}
    entries |= {name: Normal(mean=0, std=1) for name in names}
    return Inputs(entries, inputs.correlation, copula=inputs.copulas, units=inputs.units)
