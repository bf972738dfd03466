"""The notebooks and the examples in the docs run as written, and give the numbers they quote."""

import ast
import inspect
import re
import runpy
from decimal import Decimal
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest
from api_pages import public_names
from numpydoc.docscrape import NumpyDocString

import wythe as wy
from docs.refresh import EXAMPLE, NOTEBOOKS, PAGES
from wythe._core.warnings import as_line

ROOT = Path(__file__).parents[1]
NUMBER = r"(?:[-−]?\d+(?:\.\d+)?(?:e[-−]?\d+)?|True|False)"
QUOTED = re.compile(rf"  # (about )?({NUMBER}(?:(?:, | and ){NUMBER})*)(?![\w%]| %|\.\d)( kN\b)?")


def by_name(path):
    return path.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def words(text):
    return set(re.findall(r"[A-Za-z]{3,}", text))


def with_checks(source):
    """The script, with each expression whose comment opens with numbers passed to `check`."""
    tree, lines = ast.parse(source), source.splitlines()
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and QUOTED.search(line := lines[node.end_lineno - 1]):
            printed = getattr(getattr(node.value, "func", None), "id", "") == "print"
            values = node.value.args if printed else [node.value]
            node.value = ast.Call(ast.Name("__check__"), [ast.Constant(line), *values], [])
    return ast.unparse(tree)


def check(line, *values):
    """The numbers are the line's first values: to their last digit, or "about" two units of it."""
    about, numbers, in_kilonewtons = QUOTED.search(line).groups()
    numbers = numbers.replace("−", "-").replace("True", "1").replace("False", "0")
    quoted = [Decimal(each) for each in re.findall(NUMBER, numbers)]
    parts = [part for value in values for part in (value if type(value) is tuple else [value])]
    found = [each for part in parts for each in np.ravel(part)][: len(quoted)]
    assert len(found) == len(quoted), f"{line} gives {found}"
    for value, number in zip(found, quoted, strict=True):
        slack = (2 if about else 0.501) * 10.0 ** number.as_tuple().exponent
        miss = value / (1000 if in_kilonewtons else 1) - float(number)
        assert abs(miss) <= slack, f"{line} gives {found}"


def run(source, folder):
    script = folder / "examples.py"
    script.write_text(with_checks(source), "utf-8")
    return runpy.run_path(str(script), {"__check__": check}, run_name="__main__")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=by_name)
@pytest.mark.slow
def test_a_pages_examples_run_and_give_the_output_quoted(
    page, tmp_path, monkeypatch, capsys, recwarn
):
    monkeypatch.chdir(tmp_path)
    names = run("\n".join(blocks(page, "python")), tmp_path)
    assert any(not name.startswith("__") for name in names)
    # The last digits of a printed table depend on the processor, and its words do not.
    outputs = (each["output"] or "" for each in EXAMPLE.finditer(page.read_text("utf-8")))
    quoted = {word for output in outputs for word in words(output)}
    raised = "\n".join(as_line(each.message) for each in recwarn)
    assert quoted - words(capsys.readouterr().out + raised) == set()


@pytest.mark.parametrize(
    "line",
    [
        "1 / 3  # 0.34",
        "print(2, 1 / 3)  # 2 and 0.4 MPa",
        "2  # 2, 3",
        "1 > 2  # True",
        "5  # 5 kN",
        "4e-5  # 4.1e-5",
    ],
)
def test_a_wrongly_quoted_number_is_caught(line, tmp_path):
    with pytest.raises(AssertionError, match="gives"):
        run(line, tmp_path)


def test_the_study_file_in_the_docs_runs(tmp_path):
    (text,) = blocks(ROOT / "docs/guide/reports/studies.md", "toml")
    (tmp_path / "study.toml").write_text(text, "utf-8")
    betas = wy.run_study(tmp_path / "study.toml").tables["reliability"]["beta"]
    assert betas.is_monotonic_increasing


@pytest.mark.parametrize("page", PAGES, ids=by_name)
def test_a_pages_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs/reference/api.md").read_text("utf-8")
    assert [name for name in wy.__all__ if not re.search(rf"`{name}\b", page)] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=by_name)
@pytest.mark.slow
def test_a_notebook_runs_and_is_stored_with_its_outputs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert any(cell.get("outputs") for cell in notebook.cells)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)


PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module, names in public_names().values()
    for name in names
    if callable(getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_help_gives_a_public_names_arguments_result_and_example(name):
    member = PUBLIC[name]
    doc = NumpyDocString(inspect.cleandoc(member.__doc__))
    described = {
        part.strip(" *")
        for entry in doc["Parameters"] + doc["Attributes"]
        for part in entry.name.split(",")
    }
    is_warning = inspect.isclass(member) and issubclass(member, Warning)
    assert is_warning or set(inspect.signature(member).parameters) - described == set()
    manages_context = inspect.isgeneratorfunction(inspect.unwrap(member))
    assert inspect.isclass(member) or manages_context or doc["Returns"]
    assert any(line.startswith(">>> ") for line in doc["Examples"])
