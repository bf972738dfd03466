"""Pages cite by author and year, in plain words. This lists those entries at each page's foot."""

import re
import unicodedata

from wythe._core.citing import BIBLIOGRAPHY

_NAME = r"(?:Da |Der |Del |Le |Ferry )?(?:O')?[A-Z][a-zäöü]\w*'?|JCSS"
_CITATION = re.compile(
    rf"\b({_NAME})s?(?:(?:, (?:{_NAME}))* and (?:{_NAME})s?| et al\.)? \(?((?:19|20)\d\d)\b"
)


def cited_keys(text):
    """The key for each citation: "Schöbi, Sudret and Wiart (2015)" gives schobi2015."""
    words = re.sub(r"\s+(?:# )?", " ", text)
    plain = (unicodedata.normalize("NFKD", name + year) for name, year in _CITATION.findall(words))
    return {re.sub(r"[^a-z\d]", "", key.lower()) for key in plain}


def known_keys():
    return set(re.findall(r"^@\w+\{(\w+),$", BIBLIOGRAPHY.read_text("utf-8"), re.MULTILINE))


def _listed(keys):
    return "\n".join(["", "```{bibliography}", ":list: bullet", ":filter: False", "", *keys, "```"])


def _add_sources(app, name, source):
    if name == "docs/reference/bibliography":
        source[0] += _listed(sorted(known_keys()))
    elif app.env.doc2path(name).suffix == ".md":
        keys = sorted(cited_keys(source[0]) & known_keys())
        source[0] += "\n## Works cited\n" + _listed(keys) if keys else ""


def setup(app):
    app.connect("source-read", _add_sources)
