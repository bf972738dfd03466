from .runner import run_study as run_study
