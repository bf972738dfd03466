"""The library's advice names Python's arguments. A study names its own keys."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from wythe._core.warnings import Caution, collected, emit
from wythe.problems.inputs.joint import Inputs
from wythe.studies.analysis.schema import ModelSection


@contextmanager
def own_advice(spec: ModelSection, y: Any = None, inputs: Inputs | None = None) -> Iterator[None]:
    """Give the warnings of a piece of work on the outputs `y`, with remedies that work here."""
    captured: list[Caution] = []
    try:
        with collected(quietly=True) as captured:
            yield
    finally:
        emit(*(_reworded(caution, spec, y, inputs) for caution in captured))


def warn_of_failure_codes(spec: ModelSection, y: Any) -> None:
    from wythe.surrogates.validation.suspects import code_caution, failure_codes

    with own_advice(spec, y):
        for name, column in pd.DataFrame(y).items():
            emit(*(code_caution(code, name, len(column)) for code in failure_codes(column)))


def _reworded(caution: Caution, spec: ModelSection, y: Any, inputs: Inputs | None) -> Caution:
    from wythe.problems.inputs.heavy_tails import heavy_tailed

    if caution.code == "rows-grouped":
        remedy = f"Name the column that identifies each row's series with {spec.named('groups')}."
    elif caution.code == "poor-distribution-fit" and y is None:
        place = "a study file given as --study" if spec.reading.is_from_flags else "[inputs]"
        remedy = f"State the distributions in {place}."
    elif caution.code == "heavy-tails" and inputs and (heavy := heavy_tailed(inputs)):
        remedy = "Cut off physically impossible values with truncate_low and truncate_high."
        if inputs.n_tests.keys() & heavy:
            remedy += " An input fitted to tests can also take a prior, or predictive = false."
    elif caution.code == "runs-on-grid":
        remedy = 'Add runs between the levels, or state the inputs with dist = "discrete".'
    elif caution.code == "failure-code" and y is not None:
        remedy = f"Use {spec.named('failed', [*spec.failed, *_codes(y)])} to leave them out."
    else:
        return caution
    return Caution(caution.code, f"{caution.message.rstrip('.')}.", remedy)


def _codes(y: Any) -> list[Any]:
    from wythe.surrogates.validation.suspects import failure_codes

    values = [code.value for _, column in pd.DataFrame(y).items() for code in failure_codes(column)]
    return list(dict.fromkeys(int(value) if abs(value) < 1e15 else value for value in values))
