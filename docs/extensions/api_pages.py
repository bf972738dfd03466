"""A reference page for each layer and masonry module, written from its public names."""

import inspect
import re
from pathlib import Path

import wythe
from wythe.problems import masonry

LAYERS = {
    "problems": "Inputs and problems",
    "surrogates": "Surrogates",
    "sensitivity": "Sensitivity and model error",
    "reliability": "Reliability",
    "propagation": "Output statistics",
    "walls": "Checking a wall",
    "studies": "Studies",
    "charts": "Charts",
}


def public_names():
    """For each page's title, the module that users import and its public names there."""
    pages = {title: (wythe, getattr(wythe, layer).__all__) for layer, title in LAYERS.items()}
    # Studies offers the names of the walls too.
    pages["Studies"] = wythe, sorted(set(wythe.studies.__all__) - set(wythe.walls.__all__))
    members = {name: getattr(masonry, name) for name in masonry.__all__}
    modules = {name: member for name, member in members.items() if inspect.ismodule(member)}
    pages["masonry"] = masonry, [name for name in members if name not in modules]
    return pages | {f"masonry.{name}": (each, _exports(each)) for name, each in modules.items()}


def _exports(module):
    if hasattr(module, "__all__"):
        return module.__all__
    return [
        name
        for name, member in vars(module).items()
        if not name.startswith("_") and getattr(member, "__module__", "") == module.__name__
        if inspect.isfunction(member) or inspect.isclass(member)
    ]


def _returned_classes(member):
    """The classes of wythe's that a function returns, which users meet but never import."""
    if not inspect.isfunction(member):
        return []
    function = inspect.unwrap(member)
    names = re.findall(r"\w+", str(function.__annotations__.get("return")))
    found = filter(inspect.isclass, map(function.__globals__.get, names))
    return [kind for kind in found if kind.__module__.startswith("wythe.")]


def _entry(name, member):
    if inspect.isclass(member):
        return f".. autoclass:: {name}\n   :members:\n"
    if callable(member):
        return f".. autofunction:: {name}\n"
    keys = ", ".join(f"``{key!r}``" for key in member) if hasattr(member, "keys") else ""
    return (
        f".. data:: {name}\n\n   {f'A table with the keys {keys}.' if keys else f'``{member}``'}\n"
    )


def _page(title, module, names, shown):
    members = {name: getattr(module, name) for name in names}
    returned = (kind for member in members.values() for kind in _returned_classes(member))
    results = [kind for kind in dict.fromkeys(returned) if kind not in shown]
    shown += results
    summary = "".join(f"   {name}\n" for name, member in members.items() if callable(member))
    parts = [
        f"{title}\n{'=' * len(title)}\n",
        "" if module is wythe else f"{inspect.getdoc(module)}\n",
        f".. currentmodule:: {module.__name__}\n",
        f".. autosummary::\n   :nosignatures:\n\n{summary}",
        *(_entry(name, member) for name, member in members.items()),
        "What they return\n----------------\n" if results else "",
    ]
    for kind in results:
        parts += [f".. currentmodule:: {kind.__module__}\n", f".. autoclass:: {kind.__name__}()"]
        parts[-1] += "\n   :members:\n"
    return "\n".join(parts)


def _write_pages(app):
    folder = Path(app.confdir) / "api"
    folder.mkdir(exist_ok=True)
    pages = public_names()
    everything = (getattr(module, name) for module, names in pages.values() for name in names)
    shown = [member for member in everything if inspect.isclass(member)]
    for old in folder.glob("*.rst"):
        old.unlink()
    for title, (module, names) in pages.items():
        stem = next((f"general-{k}" for k, words in LAYERS.items() if words == title), title)
        (folder / f"{stem}.rst").write_text(_page(title, module, names, shown), "utf-8")


def _skip_foreign(app, what, name, member, skip, options):
    """scikit-learn adds methods to each estimator, with links into its own manual."""
    return True if str(getattr(member, "__module__", "")).startswith("sklearn") else None


def setup(app):
    app.connect("autodoc-skip-member", _skip_foreign)
    app.connect("builder-inited", _write_pages)
