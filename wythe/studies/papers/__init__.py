"""The papers' studies. Each module has a `Settings` class and `run(settings, report)`."""
