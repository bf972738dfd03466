"""A wall's quantities in an engineer's words."""

GRAVITY = ("dead", "live", "snow")
# These are also keys of results, such as the rows of `inputs` and `drivers`, so they are fixed.
_NAMES = {
    "fm": "masonry strength",
    "eps0": "masonry strain at peak",
    "ft": "flexural tensile strength",
    "fy": "yield strength",
    "Es": "modulus of the steel",
    "hardening": "steel's slope after yield, over its modulus",
    "eps_tu": "strain at which tension is lost",
    "elements": "number of finite elements",
    "ends": "where the load is eccentric",
    "base": "support at the base",
    "phi": "strength reduction factor φ",
    "phi_m": "resistance factor of masonry",
    "phi_s": "resistance factor of steel",
    "phi_er": "resistance factor of stiffness",
    "gamma_m": "partial factor γM",
    "years": "reference period in years",
    "bow": "initial bow at mid-height",
    "k": "effective height factor",
    "depth": "depth of bars",
    "bar": "area of one bar",
    "fxk1": "flexural strength fxk1",
    "fxk2": "flexural strength fxk2",
    "fbt": "unit tensile strength fbt",
    "phi_v": "strength reduction factor φ in shear",
    "friction": "coefficient of friction",
    "fvk0": "initial shear strength fvk0",
    "fb": "unit strength fb",
    "soil": "soil pressure at the base",
    "seismic": "earthquake load",
    "weight": "own weight",
    **{name: f"{name} load" for name in GRAVITY},
    **{f"{name}_companion": f"{name} load as a companion" for name in GRAVITY},
    **{f"{name}_effect": f"{name} load's effect" for name in (*GRAVITY, "wind")},
}
# What is printed in place of a key that is not the usual term.
_LABELS = {
    _NAMES["hardening"]: "strain-hardening ratio of the steel",
    _NAMES["eps0"]: "masonry strain at peak stress",
    _NAMES["eps_tu"]: "ultimate tensile strain of the masonry",
    _NAMES["Es"]: "elastic modulus of the steel",
    _NAMES["depth"]: "effective depth of the bars",
    _NAMES["weight"]: "self-weight",
    _NAMES["wind_effect"]: "wind pressure coefficients",
    **{_NAMES[f"{name}_effect"]: f"{name} load model factor" for name in GRAVITY},
    _NAMES["snow_effect"]: "ground-to-roof snow factor",
    **{_NAMES[f"{name}_companion"]: f"everyday {name} load" for name in GRAVITY},
    "load effect": "load effect model factor",
    "grouted share": "grouted fraction of the width",
    "rupture modulus": "modulus of rupture",
    "method": "method for second-order effects",
    _NAMES["bow"]: "maximum initial bow",
    "without its own weight": "ignoring self-weight",
    "with an own weight of 21 kN/m³": "with a unit weight of 21 kN/m³",
    "width per bar": "maximum effective width per bar",
    "actual spacing": "spacing used, with the bars evenly spaced",
    "end distance": "distance from the wall's end to the first bar",
}
_MEANINGS = {
    "height": "span between the supports",
    "thickness": "thickness of the wall",
    "width": "width of the strip analysed",
    "steel_area": "area of all bars in the strip",
    "eccentricity": "eccentricity of the axial load",
    "axial_load": "constant axial load on the top",
    "grouted_fraction": "grouted fraction of the width",
    "face_shell": "thickness of each face shell",
    "unit_weight": "weight per volume; 0 ignores self-weight",
    "top": "support at the top",
}
# For charts: the names that do not read as their symbol or their words already.
CHART_LABELS = {
    "eps0": "ε₀",
    "eps_tu": "εtu",
    "rho": "ρ",
    "sigma_v": "σv",
    "model_error": "model error",
} | {name: _LABELS[key] for name, key in _NAMES.items() if name.endswith(("_effect", "_companion"))}


def named(name: str) -> str:
    return _NAMES.get(name, name.replace("_", " "))


def relabelled(key: str) -> str:
    """The printed form of a key that `named` gave."""
    return _LABELS.get(key, key)


def label(name: str) -> str:
    return relabelled(named(name))


def rule_in_words(rule: str) -> str:
    """The printed form of a check's `clause`."""
    return rule.replace("axial cap", "upper limit on axial load")


def meaning(name: str) -> str:
    """What a wall's field or a model's argument is, in words."""
    return _MEANINGS.get(name, label(name))
