import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from wythe._core.units import core_unit, in_unit, is_quantity
from wythe._core.warnings import collected
from wythe.problems.masonry import Wall


@pytest.mark.parametrize(
    ("text", "unit", "size"),
    [
        ("24 ft", "mm", 7315.2),
        ("24 ft 6 in", "mm", 7467.6),
        ('48"', "mm", 1219.2),
        ("2 1/2 in", "mm", 63.5),
        ('-5/8"', "mm", -15.875),
        ("18'-7 5/8\"", "mm", 5680.075),
        ("24'-6\"", "mm", 7467.6),
        ("2000 psi", "MPa", 13.789515),
        ("60ksi", "MPa", 413.68544),
        ("30 psf", "MPa", 0.00143641),
        ("1.2 kN/m²", "MPa", 0.0012),
        ("5 N/mm2", "MPa", 5),
        ("600 plf", "N/mm", 8.756342),
        ("180 kN/m", "N/mm", 180),
        ("0.31 in^2", "mm²", 199.9996),
        ("21 kN/m^3", "N/mm³", 21e-6),
        ("2 kip-ft", "N mm", 2711636),
        ("1.5e1 kNm", "N mm", 15e6),
        ("0.2 %", "", 0.002),
        ("2 ‰", "", 0.002),
        ("2,000 psi", "MPa", 13.789515),
        ("0,19 m", "mm", 190),
        ("0,190 m", "mm", 190),
        ("1.250,5 mm", "mm", 1250.5),
        ("1'250 mm", "mm", 1250),
        ("7 5/8 in.", "mm", 193.675),
        ("7-5/8 IN", "mm", 193.675),
        ("7⅝″", "mm", 193.675),
        ("8-in", "mm", 203.2),
        ("10 feet 6 inches", "mm", 3200.4),
        ("10 ft. 6 in.", "mm", 3200.4),
        ("10'6''", "mm", 3200.4),
        ("10'-6", "mm", 3200.4),
        ("10'", "mm", 3048),
        ("3 [m]", "mm", 3000),
        ("3 kp/cm2", "MPa", 0.2941995),
        ("1 tsf", "MPa", 0.0957605),
        ("3 Metres", "mm", 3000),
        ("2×10⁵ Mpa", "MPa", 2e5),
        ("25 KN/m", "N/mm", 25),
        ("30 PSF", "MPa", 0.00143641),
        ("30 lbf per sq. ft.", "MPa", 0.00143641),
        ("1.2 kN m⁻²", "MPa", 0.0012),
        ("1.2 kN/(m m)", "MPa", 0.0012),
        ("1 k/ft", "N/mm", 14.593903),
        ("5 Nm", "N mm", 5000),
        ("5 KNm/m", "N", 5000),
        ("0.31 sq in", "mm²", 199.9996),
    ],
)
def test_quantities_come_to_newtons_and_millimetres(text, unit, size):
    assert core_unit("x", text) == unit
    assert in_unit("x", text, unit) == pytest.approx(size, rel=1e-5)


def test_a_mass_is_its_weight_and_a_line_load_acts_over_the_width():
    assert in_unit("x", "600 lb/ft", "N/mm") == pytest.approx(8.756342)
    assert in_unit("x", "180 kN/m", "N", width=400) == 72_000


@pytest.mark.parametrize(
    "value", [3.5, "3.5", "1e3", "both", "2 * t", "2e3 * t", "1/2", "2 - t", []]
)
def test_what_is_no_quantity_is_left_alone(value):
    assert not is_quantity(value)
    assert in_unit("x", value, "mm") is value


@pytest.mark.parametrize("value", ["3 kN", "3 parsnips", ["3 m", 4000]])
def test_a_wrong_unit_is_named(value):
    with pytest.raises(ValueError, match="height"):
        Wall(height=value, thickness=190, width=1000, fm=10)


def test_a_wall_takes_quantities_of_any_registry():
    from pint import Quantity

    height = Quantity(np.array([3.0, 4.0]), "m")
    wall = Wall(height=height, thickness=190, width="2 m", fm=9, steel_area="3 cm²/m", depth=95)
    assert wall.height == pytest.approx([3000, 4000])
    assert wall.steel_area == pytest.approx(600)


def test_bare_numbers_do_not_load_pint():
    code = (
        "import sys; from wythe.problems.masonry import Wall; "
        "Wall(height=[3e3], thickness=190, width=1000, fm=10); sys.exit('pint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,250 m", "'1250 m' or '1.25 m'"),
        ("7,625 in", "'7625 in' or '7.625 in'"),
        ("16 mPa", "megapascals .* or millipascals"),
        ("1 mt", "tonnes .* or metres"),
        ("2 Tons", "tonnes .* or US tons"),
        ("75/8 in", "not a usual fraction"),
        ("3-4 m", "not one number"),
        ("3 m 50", "not a unit"),
        ("9 m**9**9", "not a unit"),
        ("3 fet", "did you mean 'feet'"),
        ("3 ksm", "not known; write a symbol"),
        ("3 kN", "a length"),
        ("20 degC", "a length"),
    ],
)
def test_what_cannot_be_read_names_its_key_and_its_cause(text, cause):
    with pytest.raises(ValueError, match=f"^height.*{cause}"):
        in_unit("height", text, "mm")


def test_a_ton_is_read_with_a_warning_whose_spellings_need_none():
    with collected(quietly=True) as heard:
        assert in_unit("dead", "27 ton/m", "N/mm") == pytest.approx(240.204)
    assert [each.code for each in heard] == ["unit-ambiguous"]
    assert "dead" in heard[0] and "tonnes" in heard[0] and "US tons" in heard[0]
    with collected(quietly=True) as heard:
        assert in_unit("dead", "27 t/m", "N/mm") == pytest.approx(264.7796)
        assert in_unit("dead", "27 short_ton/m", "N/mm") == pytest.approx(240.204)
        assert in_unit("mu", "2 mPa s", "Pa s") == 0.002
    assert not heard


def test_temperatures_and_their_differences_are_converted():
    from pint import Quantity

    for warm in ("20 degC", "20 °C", "20℃", "68 deg F", Quantity(20, "degC")):
        assert in_unit("T", warm, "K") == pytest.approx(293.15)
    assert in_unit("T", "9 °F", "°C", difference=True) == pytest.approx(5)
    assert in_unit("T", Quantity(5, "degC"), "K", difference=True) == pytest.approx(5)
    assert in_unit("alpha", "9 mm/°C", "mm/°F") == pytest.approx(5)


POUND, FOOT = 4.4482216152605, 304.8
# From the definitions of the inch and the pound, so that Pint is not its own witness.
SPELLINGS = [
    ("mm", 1, ["mm", "millimetres", "millimeter"]),
    ("mm", 1000, ["m", "metres", "meter"]),
    ("mm", 25.4, ["in", "in.", "inches", '"', "″", "”"]),
    ("mm", FOOT, ["ft", "ft.", "feet", "'", "’"]),
    ("mm²", 25.4**2, ["in2", "in²", "in^2", "in**2", "sq in", "sq. in.", "square inches"]),
    ("N", 1000, ["kN", "kilonewtons"]),
    ("N", 1000 * POUND, ["kip", "kips"]),
    ("N/mm", 1, ["kN/m", "kN / m", "kN per m", "kN m-1", "kN·m⁻¹", "N/mm"]),
    ("N/mm", POUND / FOOT, ["plf", "lb/ft", "lbs/ft", "lbf/ft", "pounds per foot"]),
    ("MPa", 1, ["MPa", "N/mm2", "N/mm²", "N/sq.mm", "N mm^-2", "megapascals"]),
    ("MPa", 1e-3, ["kPa", "kN/m2", "kN/m²", "kN/sqm"]),
    ("MPa", POUND / 25.4**2, ["psi", "lb/in2", "lbf/in²"]),
    ("MPa", 0.0980665, ["kg/cm2", "kgf/cm²"]),
    ("N/mm³", POUND / FOOT**3, ["pcf", "lb/ft3", "lb/cu ft"]),
    ("N mm", 1e6, ["kNm", "kN m", "kN-m", "kN.m", "kN·m", "kN*m"]),
    ("N mm", 1000 * POUND * FOOT, ["kip-ft", "ft-kips", "kip ft"]),
]


def in_eighths(number):
    whole, eighths = divmod(round(8 * number), 8)
    return f"{whole} {eighths}/8" if eighths else str(whole)


STYLES = [
    lambda x: f"{x:.3f}",
    lambda x: f"{x:,.3f}",
    lambda x: f"{x:,.10g}",
    lambda x: f"{x:.9e}",
    lambda x: f"{x:.10g}".replace(".", ","),
    lambda x: f"{x:,.10g}".translate(str.maketrans(",.", "\u202f,")),
    lambda x: f"{x:,.3f}".translate(str.maketrans(",.", ".,")),
    in_eighths,
    lambda x: in_eighths(x).replace(" ", "-"),
]


@settings(max_examples=400, derandomize=True, deadline=None)
@given(
    eighths=st.integers(1, 8000) | st.integers(1, 10**6).map(lambda whole: 8 * whole),
    style=st.sampled_from(STYLES),
    kind=st.sampled_from([(u, size, each) for u, size, names in SPELLINGS for each in names]),
    case=st.sampled_from([str, str.lower, str.upper, str.capitalize]),
    gap=st.sampled_from(["", " ", "  ", "\u00a0"]),
    sign=st.sampled_from(["", "+", "-", "−"]),
)
def test_a_quantity_in_any_style_is_right_or_its_readings_are_named(
    eighths, style, kind, case, gap, sign
):
    (unit, size, spelling), number = kind, eighths / 8
    digits = style(number)
    # Whoever writes pounds writes a decimal point.
    assume(not (re.search(r"psi|plf|lb|pound", spelling) and number < 1000 and "," in digits))
    text = f"{sign}{digits}{gap}{case(spelling)}"
    try:
        read = in_unit("x", text, unit)
    except ValueError as error:
        assert "thousands or decimals" in str(error)
        assert f"'{number:.10g} " in str(error)
    else:
        assert read == pytest.approx(number * size * (-1 if sign in ("-", "−") else 1), rel=1e-9)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.text("0123456789 .,/-^*()'\"%°²eEkNmtinf", max_size=12))
def test_any_text_is_read_or_left_or_refused_by_name(text):
    try:
        with collected(quietly=True):
            read = in_unit("height", "3" + text, "mm")
    except ValueError as error:
        assert str(error).startswith("height")
    else:
        assert read == "3" + text or np.isfinite(read)
