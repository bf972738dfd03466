"""A reliability result set against its target, in words."""

import math
from dataclasses import dataclass
from typing import Any

from wythe._core.typesetting import cell, probability


@dataclass(frozen=True)
class Verdict:
    label: str
    result: Any
    target: float | None
    period: str = ""

    @property
    def has_interval(self) -> bool:
        low, high = self.result.beta_interval
        return low < high and not (math.isinf(low) and math.isinf(high))

    @property
    def beta(self) -> str:
        beta, (low, high) = self.result.beta, self.result.beta_interval
        if math.isfinite(beta):
            return f"β = {_text(beta)}" if self.result.converged else f"β ≈ {_text(beta)}?"
        if math.isfinite(low):
            return f"β > {_text(low)}"
        return f"β < {_text(high)}" if math.isfinite(high) else "β unknown"

    @property
    def span(self) -> str:
        if not (self.has_interval and math.isfinite(self.result.beta)):
            return ""
        return " to ".join(map(_text, self.result.beta_interval))

    @property
    def in_short(self) -> str:
        """The judgement, for a table's cell."""
        words = {"good": "met", "bad": "missed", "unsure": "too close to call", "plain": ""}
        return words[self.outcome[0]] if self.result.converged else "not converged"

    @property
    def details(self) -> str:
        result = self.result
        parts = []
        if self.span:
            parts.append(f"95 % interval {self.span}")
        elif math.isfinite(result.beta):
            parts.append("an approximation with no error bar")
        if result.pf > 0:
            parts.append(f"failure probability {probability(result.pf)}")
        elif result.pf == 0:
            parts.append("no failure was found")
        return "; ".join(parts)

    @property
    def outcome(self) -> tuple[str, str]:
        """A style for the page, and the judgement."""
        if not self.result.converged:
            aim = "" if self.target is None else f" against the target β = {self.target:g}"
            return "unsure", f"Not converged: no verdict{aim}"
        if self.target is None:
            return "plain", "No target given"
        target = f"the target β = {self.target:g}"
        low, high = self.result.beta_interval if self.has_interval else (self.result.beta,) * 2
        if low >= self.target:
            return "good", f"Meets {target}"
        if high < self.target:
            return "bad", f"Misses {target}"
        return "unsure", f"Too close to call against {target}"

    def __str__(self) -> str:
        details = self.details and f" ({self.details})"
        period = self.period and f" Reference period: {self.period}."
        return f"{self.label}: {self.beta}{details}. {self.outcome[1]}.{period}"


def _text(beta: float) -> str:
    return cell(float(beta), "beta")


def period_of(years: float | None) -> str:
    return "not stated" if years is None else f"{years:g} year{'s' * (years != 1)}"
