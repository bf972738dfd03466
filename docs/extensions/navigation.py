"""The sidebar. It is kept out of the Markdown, where a code host would show it as code."""

import re
from pathlib import Path

# Each folder of the guide is a section. Its pages come in this order, and then any others.
GUIDE = {
    "Inputs and models": ("models", "problems inputs-from-data own-models tables units"),
    "Surrogates": ("surrogates", "surrogates sequential-design coarse-and-fine noise-and-jumps"),
    "Sensitivity and model error": ("sensitivity", "propagation sensitivity model-error"),
    "Reliability": (
        "reliability",
        "reliability active-learning existing-structures design-optimisation",
    ),
    "Checking walls": ("walls", "wall-check one-way-walls panels shear-walls wall-schedules"),
    "Masonry models": ("masonry", "fibre-solver reinforced-walls unreinforced-walls"),
    "Studies and reports": ("reports", "studies commands"),
}
# These pages list their folder, and its pages come in the order of their links.
LISTS = ("docs/theory/README", "docs/performance/README")


def _toctree(entries, caption=""):
    options = [":hidden:", ":glob:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def _pages(docs, folder, first=""):
    others = sorted(page.stem for page in (docs / folder).glob("*.md"))
    return [f"{folder}/{page}" for page in dict.fromkeys([*first.split(), *others])]


def _sections(docs):
    yield "Start", ["Install and run </README>", "other-tools"]
    yield "Tutorials", ["/notebooks/*"]
    for caption, (folder, first) in GUIDE.items():
        yield caption, _pages(docs, f"guide/{folder}", first)
    yield "Theory", ["theory/README"]
    yield "Validation", [*_pages(docs, "validation"), "performance/README"]
    yield "Reference", _pages(docs, "reference", "api glossary warnings")
    yield "Contributing", ["/CONTRIBUTING", "architecture"]


def _add_toctrees(app, name, source):
    if name == app.config.root_doc:
        source[0] += "".join(
            _toctree(pages, title) for title, pages in _sections(Path(app.confdir))
        )
    elif name in LISTS:
        source[0] += _toctree(dict.fromkeys(re.findall(r"\]\(([\w-]+)\.md\)", source[0])))
    elif name == "docs/reference/api":
        source[0] += _toctree(["/docs/api/*"])


def _add_front_page(app, error):
    if app.builder.format == "html" and not error:
        forward = '<!doctype html><meta http-equiv="refresh" content="0; url=docs/index.html">'
        (app.outdir / "index.html").write_text(forward, "utf-8")


def _unlink_folders(app, name, source):
    """A code host lists a folder. The manual has no such page, and keeps the link's words."""
    page = app.env.doc2path(name)

    def kept(link):
        return link[1] if (page.parent / link[2]).is_dir() else link[0]

    source[0] = re.sub(r"\[([^\]]+)\]\(([\w./-]+)\)", kept, source[0])


def setup(app):
    app.connect("source-read", _unlink_folders)
    app.connect("source-read", _add_toctrees)
    app.connect("build-finished", _add_front_page)
