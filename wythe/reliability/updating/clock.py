"""The calendar of an assessment: today's year, the dates of the evidence, and checks on them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from wythe._core.errors import list_rows
from wythe._core.warnings import Caution
from wythe.problems.composed import costly_part
from wythe.problems.problem import Problem
from wythe.reliability.updating.evidence import Evidence
from wythe.reliability.updating.terms import DEFAULT_TIME, Term

# The values that users give to a constant which `lifetime_reliability` is to replace.
PLACEHOLDERS = (0, 1)
_NAMES_A_TIME = re.compile(r"(^|_)(age|time|years?|yrs?)($|_)", re.IGNORECASE)
# These may as well be a thickness or a stress, so they need a placeholder's value too.
_SYMBOLS_OF_TIME = ("t", "T", "tau")


@dataclass(frozen=True)
class Life:
    """The limit state held in the years 1 to `survived`, and must hold for `years` after `today`.

    `today` is later than `survived` if other evidence covers more years. `cautions` say if it is
    unclear whether the model's time goes on after those years.
    """

    years: int
    survived: int
    time: str | None
    today: int
    cautions: tuple[Caution, ...] = ()


def life_after(
    pieces: Sequence[Evidence],
    problem: Problem,
    years: int,
    survived: int,
    time: str | None,
    first_year: int | None,
) -> tuple[Life, list[Evidence]]:
    """The life that follows the evidence, and the pieces that its `survived` years do not cover.

    Years that the problem's own limit state survived are counted once, however they were given.
    """
    if first_year is not None and first_year <= survived:
        raise ValueError(f"first_year ({first_year}) must come after the {survived} years survived")
    ages = time in Term.of_problem(problem).used
    latest = first_year - 1 if first_year else math.inf if ages else survived
    others = []
    for piece in pieces:
        covered = piece.years and piece.years <= latest and piece.time in (time, DEFAULT_TIME)
        if covered and _is_limit_state(piece, problem):
            survived = max(survived, piece.years or 0)
        else:
            others.append(piece)
    if first_year or not ages:
        return Life(years, survived, time, int(latest)), others
    dated = [p for p in others if (p.years or 0) > survived and not _adds_years(problem, time, p)]
    today = max([survived, *(p.years or 0 for p in dated if _has_model_of(p, problem))])
    cautions = tuple(
        Caution(
            "evidence-date",
            f"{piece!r} covers {piece.years} years, but the period to be assessed already begins "
            f"at {time} = {today + 1}.",
            f"Pass first_year={years_covered + 1}, or first_year={today + 1} if the model itself "
            "allows for those years.",
        )
        for piece in dated
        if (years_covered := piece.years or 0) > today
    )
    return Life(years, survived, time, today, cautions), others


def _has_model_of(piece: Evidence, problem: Problem) -> bool:
    """Evidence with the problem's own model counts the time as the problem does."""
    model = piece.model
    if not isinstance(model, Problem):
        same_text = isinstance(model, str) and "".join(model.split()) == _text_of(problem)
        return problem.output is None and (same_text or model is problem.model)
    parts = ((model, problem), (costly_part(model), costly_part(problem)))
    return all(one.model is other.model and one.output == other.output for one, other in parts)


def _is_limit_state(piece: Evidence, problem: Problem) -> bool:
    """Whether the evidence has the problem's model and its inputs."""
    inputs = problem.past_inputs or problem.inputs
    same_inputs = not isinstance(piece.model, Problem) or piece.model.inputs is inputs
    return same_inputs and not list(piece.inputs) and _has_model_of(piece, problem)


def _adds_years(problem: Problem, time: str | None, piece: Evidence) -> bool:
    """Whether the model adds the evidence's years to the time itself, as in `(60 + year)`."""
    names = [name for name, value in problem.inputs.constants.items() if value == piece.years]
    own = [*piece.inputs]
    if isinstance(piece.model, Problem):
        theirs = piece.model.inputs.constants
        own += [name for name in names if theirs.get(name, piece.years) != piece.years]
    if set(names).intersection(own) - {time}:
        return True
    offset = "|".join([rf"{piece.years}(\.0*)?", *map(re.escape, names)])
    sums = rf"({offset})\+{re.escape(time or '')}|{re.escape(time or '')}\+({offset})"
    return bool(re.search(rf"(?<![\w.*/])({sums})(?![\w.*/])", _text_of(problem)))


def _text_of(problem: Problem) -> str:
    """The formula without spaces; empty for any other model."""
    return "".join(getattr(problem.model, "text", "").split())


def date_evidence(piece: Evidence, term: Term, life: Life, placeholder: object) -> list[Caution]:
    """Evidence that takes the time and has no date of its own was gathered today."""
    time = life.time
    if piece.years or time is None or time not in term.used or time in list(piece.inputs):
        return []
    date = term.entries[time]
    if date != placeholder or date == life.today:
        return []
    if date in PLACEHOLDERS:
        if life.today:
            term.set_constant(time, float(life.today))
        return []
    return [
        Caution(
            "evidence-date",
            f"{piece!r} is dated {time} = {date:g}, the value in the inputs, but the period to be "
            f"assessed begins at {time} = {life.today + 1}.",
            f"Give its date with inputs={{{time!r}: ...}}, and the years so far with survived=.",
        )
    ]


def future_before_evidence(
    problem: Problem, future: Term, piece: Evidence, term: Term
) -> list[Caution]:
    """Outside a lifetime, the limit state stays in the year that its constant gives."""
    time = term.time
    if time is None or time not in future.used or future.is_random(time):
        return []
    same_clock = _text_of(problem) or _has_model_of(piece, problem)
    if future.entries[time] >= piece.years or not same_clock or _adds_years(problem, time, piece):
        return []
    return [
        Caution(
            "evidence-date",
            f"{piece!r} covers the years up to {time} = {piece.years}, but β is computed for the "
            f"earlier {time} = {future.entries[time]:g}.",
            f"Set {time} in the inputs to the year to be assessed, or use lifetime_reliability.",
        )
    ]


def time_stands_still(term: Term, time: str | None, held: Sequence[str] = ()) -> list[Caution]:
    """A warning if nothing counts the years, although a constant looks as if it were meant to."""
    if term.time or time != DEFAULT_TIME:
        return []
    changes = term.loads or held
    suspects = [
        name
        for name in term.used
        if isinstance(value := term.entries[name], int | float)
        and name not in held
        and (
            _NAMES_A_TIME.search(name)
            or (value in PLACEHOLDERS and (name in _SYMBOLS_OF_TIME or not changes))
        )
    ]
    if not suspects:
        return []
    return [
        Caution(
            "time-constant",
            f"No input is declared as the time, so {list_rows(suspects)} has the same value in "
            "every year.",
            f"Pass time={suspects[0]!r} if it is the time, or time=None if no input is.",
        )
    ]
