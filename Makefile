PYTHON ?= python3
DOCS_VENV ?= .venv-docs

NEWEST_PYTHON ?= 3.15

.PHONY: demo test quick docs bench installs

demo: .venv/installed
	.venv/bin/wythe demo --out out/demo --force

test: .venv-test/installed
	.venv-test/bin/python -m pytest -n auto --dist worksteal

quick: .venv-test/installed
	.venv-test/bin/python -m pytest -n auto --dist worksteal -m "not slow"

docs: $(DOCS_VENV)/installed
	$(DOCS_VENV)/bin/python -m sphinx --fail-on-warning --fresh-env --quiet --conf-dir docs \
		--doctree-dir build/doctrees . build/manual

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks

installs:
	.ci/installs $(PYTHON) $(NEWEST_PYTHON)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet -e .
	touch $@

.venv-%/installed: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet -e ".[$*]"
	touch $@
