"""What is known of a structure that stands, and what that makes of its inputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wythe._core.warnings import warn
from wythe.problems.formula import Formula
from wythe.studies.analysis.cases import Case
from wythe.studies.analysis.entries import conversion_of, own_inputs
from wythe.studies.analysis.schema import EvidenceSection, PosteriorSection, Settings
from wythe.studies.report.content import Report


def evidence_of(case: Case) -> list[Any]:
    from wythe.reliability import Measured, Survived

    settings, pieces = case.model.study.settings, list[Any]()
    for number, entry in enumerate(settings.evidence):
        own = own_inputs(
            f"evidence.{number}.inputs", entry.inputs, case.constants, case.units, settings
        )
        if entry.survived is None:
            readings = converted_readings(settings, entry, case.constants)
            errors: dict[str, Any] = {"length": entry.length, "at": entry.at}
            pieces.append(Measured(entry.measured, **readings, **errors, inputs=own))
        else:
            pieces.append(Survived(entry.survived, inputs=own, years=entry.years, time=entry.time))
    return pieces


def converted_readings(
    settings: Settings, entry: EvidenceSection, constants: Mapping[str, Any]
) -> dict[str, Any]:
    """`value` and `std`. The readings of an input are in its `unit`, and are converted with it."""

    def scale(text: str) -> float:
        conversions = {n: conversion_of(settings, n, constants) for n in Formula(text).names}
        for name, conversion in conversions.items():
            if name == text.strip():
                return conversion.scale
            if conversion.scale != 1:
                warn(
                    "unit-mismatch",
                    f"The measured formula {text} uses {name} in {conversion.wanted}, not in "
                    f"{conversion.stated}, but the readings were not converted.",
                    f"Give value and std as they would be with {name} in {conversion.wanted}.",
                )
        return 1.0

    readings: dict[str, Any] = {"value": entry.value, "std": entry.std}
    texts = entry.measured if isinstance(entry.measured, dict) else {"": str(entry.measured)}
    scales = {name: scale(text) for name, text in texts.items()}
    if set(scales.values()) == {1}:
        return readings

    def scaled(given: Any, factor: float) -> Any:
        if not isinstance(given, str):
            return np.multiply(given, factor).tolist()
        if factor != 1 and conversion_of(settings, given, constants).scale == 1:
            warn(
                "unit-mismatch",
                "The readings were converted to the model's unit, but their standard deviation, "
                f"{given}, was not.",
                f"Put {given} in [inputs], with the unit of the readings.",
            )
        return given

    for key, given in readings.items():
        if len(scales) == 1 and not isinstance(given, dict):
            readings[key] = scaled(given, next(iter(scales.values())))
            continue
        if not isinstance(given, dict):  # one for each output, or one for all
            given = dict(zip(scales, np.broadcast_to(given, len(scales)), strict=True))
        only = scales.get("", 1.0)
        readings[key] = {n: scaled(v, scales.get(n, only)) for n, v in given.items()}
    return readings


def describe_posterior(case: Case, analysis: PosteriorSection, report: Report) -> None:
    from wythe.reliability import posterior

    model, settings = case.model, case.model.study.settings
    problem = case.limit_state(model.surrogate if settings.has_surrogate else None)
    options = analysis.model_dump(exclude_none=True)
    result = posterior(problem, given=evidence_of(case), seed=settings.seed, **options)
    report.results["posterior"] = result
    report.section("Posterior distributions of the inputs")
    report.text(result.headline())
    report.chart(result.plot(), "Each input before (prior) and after (posterior) the evidence.")
    report.table("posterior", result.to_frame(), "Posterior statistics of the inputs")
    if result.samples.shape[1] > 1:
        report.chart(result.plot_pairs(), "Posterior samples of each pair of inputs.")
    if any(entry.measured for entry in settings.evidence):
        check = result.predictive_check()
        report.chart(check.plot(), check.headline())
        report.table("predictive-check", check.table, show=False)
    report.table("posterior-samples", result.samples, show=False)
