"""Runs the examples of pages and notebooks, and stores their output.

python docs/refresh.py [PAGE.md | NOTEBOOK.ipynb ...]

A text block directly after a Python block gets what that block printed. A link to a PNG file
directly after either gets the chart that the block drew. With no arguments, all are refreshed.
"""

import contextlib
import io
import os
import re
import sys
import tempfile
import warnings
from pathlib import Path
from textwrap import fill

import matplotlib.pyplot as plt
import nbclient
import nbformat

from wythe._core.warnings import as_line

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
_LINES = r"(?:(?!```).*\n)*"
EXAMPLE = re.compile(
    rf"^```python\n(?P<code>{_LINES})```\n"
    rf"(?:\n*```text\n(?P<output>{_LINES})```\n)?"
    r"(?:\n*!\[[^\]]*\]\((?P<chart>[^)]+\.png)\))?",
    re.MULTILINE,
)


def printed_by(code, names):
    """Run a block in the page's namespace. Its warnings show where they would in a terminal."""
    with contextlib.redirect_stdout(io.StringIO()) as output, warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda text, *_: output.write(f"{fill(as_line(text), 100)}\n")
        exec(code, names)
    return "".join(f"{line.rstrip()}\n" for line in output.getvalue().splitlines())


def refresh_page(page):
    names = {"__name__": "__main__"}

    def refreshed(example):
        plt.close("all")
        output = printed_by(example["code"], names)
        if example["chart"]:
            if not plt.get_fignums():
                sys.exit(f"{page}: the example before {example['chart']} draws no chart")
            plt.gcf().savefig(page.parent / example["chart"], dpi=110)
        if example["output"] is None:
            return example[0]
        start, end = (place - example.start() for place in example.span("output"))
        return example[0][:start] + output + example[0][end:]

    page.write_text(EXAMPLE.sub(refreshed, page.read_text("utf-8")), "utf-8")


def drop_progress_bars(notebook):
    """A bar redraws its line, so a stored one shows as many lines of timings."""
    for cell in notebook.cells:
        if "outputs" in cell:
            cell.outputs = [each for each in cell.outputs if not is_progress_bar(each)]


def is_progress_bar(output):
    if output.get("name") != "stderr":
        return False
    return not re.sub(r"\r[^\r\n]*|\x1b\[A", "", output.text).strip()


def refresh_notebook(path):
    notebook = nbformat.read(path, as_version=4)
    metadata = notebook.metadata.copy()
    nbclient.execute(notebook, cwd=str(Path.cwd()), timeout=900, record_timing=False)
    notebook.metadata = metadata
    drop_progress_bars(notebook)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ.pop("MPLBACKEND", None)  # it would keep charts out of the notebooks
    plt.switch_backend("agg")
    for path in [Path(name).resolve() for name in sys.argv[1:]] or [*PAGES, *NOTEBOOKS]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            (refresh_notebook if path.suffix == ".ipynb" else refresh_page)(path)
