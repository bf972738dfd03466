PYTHON ?= python3

.PHONY: demo test bench

demo: .venv/installed
	.venv/bin/wythe demo --out out/demo --force

test: .venv-test/installed
	.venv-test/bin/python -m pytest -n auto

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet -e .
	touch $@

.venv-%/installed: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet -e ".[$*]"
	touch $@
