"""The number and the unit in a quantity's text, as engineers type them: "7 5/8 in." or "0,19 m"."""

import re
import unicodedata

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_MARKS = str.maketrans("−–—‐‑′’‘´″”“⁄∕·⋅∙•×º˚", "-----''''\"\"\"//*****°°", "\u200b\ufeff")

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)"
_FRACTION = r"(?:(?P<whole>\d+)[ -]+)?(?P<over>\d+) ?/ ?(?P<under>[1-9]\d*)"
_POWER = r"[eE](?P<e>[-+]?\d+)| ?[x*] ?10(?:\^|\*\*)(?P<ten>[-+]?\d+)"
# A formula never has a letter straight after a number, so this tells "2 t" from "2 * t".
_QUANTITY = re.compile(
    rf"(?P<sign>[-+]?) ?(?>(?P<digits>[.,]?\d(?:[\d.,/ -]*\d|(?:'\d{{3}})+(?=[ .,]))?\.?)"
    rf"(?:{_POWER})?)[ -]?(?!(?:if|and|or) )(?P<unit>[(\[]?(?:[^\W\d_]|[%‰°'\"]).*)"
)
_FEET = r"(?:ft\.?|foot|feet|')"
_INCHES = r"(?:in\.?|ins\.?|inch|inches|\"|'')"
# As on drawings: 18'-7 5/8", or 18'-7 without the last mark.
_FEET_AND_INCHES = re.compile(
    rf"(?P<sign>[-+]?)(?P<feet>{_DECIMAL}) ?{_FEET}[ ,-]*(?:and )?"
    rf"(?P<inches>\.?\d[\d./ -]*?) ?(?P<mark>{_INCHES})?",
    re.IGNORECASE,
)
# Those who use these units write a comma between thousands, and never three decimals.
_COUNTED_IN_THOUSANDS = re.compile(r"psi|psf|plf|lb|pound", re.IGNORECASE)
_LONGEST = 100


def has_unit(text: str) -> bool:
    """Whether the text is a number followed by a word, known as a unit or not."""
    return len(text.strip()) <= _LONGEST and bool(_QUANTITY.fullmatch(plain(text)))


def split(text: str) -> tuple[float, str]:
    """The number and the unit's text, for text that `has_unit`."""
    text = plain(text)
    if both := _FEET_AND_INCHES.fullmatch(text):
        inches = _number(both["inches"], "in")
        if inches >= 12 and not both["mark"]:
            raise ValueError("write feet and inches as in '10 ft 6 in'")
        size = 12 * float(both["feet"]) + inches
        return -size if both["sign"] == "-" else size, "in"
    parts = _QUANTITY.fullmatch(text)
    assert parts
    size = _number(parts["digits"], parts["unit"])
    if power := parts["e"] or parts["ten"]:
        size *= float(f"1e{power}")
    if size == float("inf"):
        raise ValueError("the number is too large")
    return -size if parts["sign"] == "-" else size, parts["unit"]


def plain(text: str) -> str:
    """Without typography: powers follow ^, and ⅝ is 5/8."""
    text = re.sub("[⁻⁺]?[⁰¹²³⁴-⁹]+", lambda power: "^" + power[0].translate(_RAISED), text)
    text = re.sub("[¼-¾⅐-⅞]", r" \g<0>", text)  # or 7⅝ would become 75/8
    text = unicodedata.normalize("NFKC", text.translate(_MARKS)).translate(_MARKS)
    return " ".join(text.split())


def _number(digits: str, unit: str) -> float:
    if re.fullmatch(_DECIMAL, digits):
        return float(digits)
    if fraction := re.fullmatch(_FRACTION, digits):
        whole, over, under = (int(part or 0) for part in fraction.groups())
        # "75/8 in" is 7 5/8 without its space, and "200/250 mm" is a choice of two sizes.
        if over < under <= 64:
            return whole + over / under
        raise ValueError(f"{digits} is not a usual fraction; write it as in 7 5/8, or as a decimal")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits) and not _COUNTED_IN_THOUSANDS.match(unit):
        thousands, decimal = digits.replace(",", ""), f"{float(digits.replace(',', '.')):g}"
        raise ValueError(
            f"the comma could separate thousands or decimals; write '{thousands} {unit}' or "
            f"'{decimal} {unit}'"
        )
    for gap, point in ((",", "."), (".", ","), (" ", ".,"), ("'", ".,")):
        if grouped := re.fullmatch(
            rf"([1-9]\d{{0,2}}(?:[{gap}]\d{{3}})+)(?:[{point}](\d*))?", digits
        ):
            return float(f"{grouped[1].replace(gap, '')}.{grouped[2] or 0}")
    if re.fullmatch(r"\d*,\d+", digits):
        return float(digits.replace(",", "."))
    raise ValueError(f"{digits} is not one number; write it as in 1250.5")
