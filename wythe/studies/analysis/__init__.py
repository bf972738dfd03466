"""The general study: any inputs and model, with the analyses that the file asks for."""

from wythe.studies.analysis.schema import Settings
from wythe.studies.analysis.steps import run

__all__ = ["Settings", "run"]
