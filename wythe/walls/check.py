"""`check_wall`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from wythe._core.citing import cite
from wythe._core.result import carries_warnings, summed_up
from wythe._core.settings import validated
from wythe._core.warnings import emit, warn
from wythe.walls import safety
from wythe.walls.case import Case, case_of
from wythe.walls.result import WallCheckResult
from wythe.walls.settings import Settings
from wythe.walls.sizing import has_bars, search_sizes


@carries_warnings
def check_wall(
    wall: Mapping[str, Any], loads: Mapping[str, Any], *, code: str, **options: Any
) -> WallCheckResult:
    """Check a wall under its actual loads.

    The code check covers all of the code's load combinations. The reliability index β comes from
    the fibre model, with load statistics that match the code's definitions of its loads. Values may
    have units, as in "24 ft". Numbers without a unit are in N, mm and MPa. The manual's page "Wall
    inputs" explains every entry.

    Parameters
    ----------
    wall : dict
        `height`, `fm`, and `block` or `thickness`. Optional: `bar` with `spacing`, `grouting`,
        `unit_type`, `face_shell`, `depth`, `supports`, `fy` and `unit_weight`; `cover` with
        `layers` or `bars_near`; `parapet`, `pier` with `opening`, `outer_leaf`; and for EN 1996,
        `fxk1`, `fvk0` and `fb`.
    loads : dict
        Unfactored: `dead`, `live` and `snow` per length on the wall's top, their `eccentricity`,
        the `wind` pressure and its `uplift` per length, `soil` and `seismic`.
    code : {"tms_402", "csa_s304", "en_1996"}
        With the loads of ASCE 7-16, NBCC 2015 or EN 1990.
    **options
        `reliability` (True; False gives the code's check alone), `units` ("SI" or "US"), the
        reference period `years` (50), `target_beta` (the code's), `target_cov` (0.1), `search`
        (find the required size; by default as `reliability`), `lightest` (find the lightest
        bars too), `code_options`, `statistics` and `seed` (1). `job`, `author` and `checker` head
        the calculation sheet.

    Returns
    -------
    WallCheckResult

    Examples
    --------
    >>> wall = {"height": "24 ft", "block": "8 in", "bar": "#5", "spacing": "32 in"}
    >>> loads = {"dead": "600 plf", "wind": "30 psf"}
    >>> result = wy.check_wall(wall | {"fm": "2000 psi"}, loads, code="tms_402", reliability=False)
    >>> result.passes, round(result.utilisation, 2)
    (False, 1.29)
    """
    return check(validated(Settings, {"wall": wall, "loads": loads, "code": code, **options}))


@carries_warnings
def check(settings: Settings) -> WallCheckResult:
    case = case_of(settings)
    result = code_check(case)
    if wants_beta(case):
        by_load = safety.by_leading_load(case)
        result = with_betas(result, by_load, by_load)
    # A wall without bars can only be made thinner.
    by_thickness = settings.lightest and not has_bars(case)
    if by_thickness or settings.search or (settings.search is None and settings.reliability):
        return replace(result, sizes=search_sizes(case, result.by_load))
    return result


def code_check(case: Case) -> WallCheckResult:
    rows: dict[str, dict[str, Any]] = {}
    for each in case.checks:
        if each.is_service and each.utilisation < case.utilisation:
            continue  # the table is of the factored loads, but always holds the one that governs
        row = rows.setdefault(each.combination, {})
        row |= each.details
        if each.utilisation > row.get("utilisation", -1):
            row |= {"utilisation": each.utilisation, "governing rule": each.clause}
    names = dict.fromkeys(name for row in rows.values() for name in row)
    columns = sorted(names, key=lambda name: " by " in name)  # other routes come last
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="combination"), columns)
    return WallCheckResult(case.member, table, case.is_permitted, {}, pd.DataFrame(), {}, case=case)


def wants_beta(case: Case) -> bool:
    """Whether β was asked for and can be given. Warns if it cannot, or is only indicative."""
    if not case.settings.reliability:
        return False
    if reason := case.member.why_no_beta(case.loading):
        warn(
            "no-beta",
            f"β was not calculated, because {reason}.",
            "The code check is unaffected. Pass reliability=False to ask for it alone.",
        )
        return False
    if missing := case.missing_statistics:
        warn(
            "no-statistic",
            f"β was not calculated, because wythe has no statistics for {', '.join(missing)}.",
            "Supply values from your own source, in the form "
            f'statistics={{"{missing[0]}": {{"dist": "lognormal", "bias": 1.0, "cov": 0.2}}}}. The '
            "bias is the mean divided by the nominal value.",
        )
        return False
    doubt = case.code.doubt_of_model_error(case.loading, case.member.is_brittle)
    if doubt and not (case.member.has_own_rules or "model_error" in case.settings.statistics):
        warn(
            "model-error-borrowed",
            f"β is only indicative. {doubt}.",
            "If you have a model error for this kind of wall, give it as model_error in "
            "statistics.",
        )
    cite("metwally2022", "jcss2001", *case.code.references, *case.code.load_model.references)
    return True


def with_betas(
    result: WallCheckResult, by_load: safety.Results, before_survival: safety.Results
) -> WallCheckResult:
    """A load that is shown to be far from governing keeps its warnings to itself."""
    highest = by_load[safety.governing(by_load)].beta_interval[1]
    held = {n: each.warnings for n, each in by_load.items() if not each.beta_interval[0] > highest}
    emit(*summed_up(held, "for"))
    at_limit = safety.at_limit(result.case, before_survival)
    return replace(result, by_load=dict(by_load), at_limit=at_limit)
