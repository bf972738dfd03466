"""The one evaluator: every model run passes through here."""

from collections.abc import Mapping
from typing import Any

from wythe.problems.running.outputs import Model, Runs, call_vectorised


class Evaluator:
    def __init__(self, model: Model, **options: Any) -> None:
        self.model = model
        self.n_calls = 0
        self.n_reused = 0

    def run(self, values: Mapping[str, Any], n: int) -> Runs:
        self.n_calls += n
        return Runs(call_vectorised(self.model, values, n))
