"""Stress and strain in masonry and steel. Compression is positive."""

from typing import NamedTuple

from wythe.problems.masonry.fibre.kernels import Record, kernel

RESIDUAL = 0.2  # the share of fm that crushed masonry keeps
UNLOADING_RATIO = 0.1  # the reloading slope at the crushing strain, over the initial modulus


class Masonry(NamedTuple):
    """Kent and Park's (1971) envelope with tension softening, and Yassin's (1994) unloading."""

    fm: float
    eps0: float
    modulus: float
    crushing_slope: float
    eps_tu: float
    softening_slope: float
    focus: float  # the strain of the point on the initial tangent at which reloading lines aim


class Memory(NamedTuple):
    """What a masonry fibre keeps of its past."""

    offset: float  # where the elastic unloading line meets zero stress
    opening: float  # the strain from which tension is measured
    lower_slope: float  # of the line from `opening` below which unloading cannot go
    secant: float  # the modulus in tension


class Steel(NamedTuple):
    """Bilinear, with kinematic hardening."""

    modulus: float
    hardening_slope: float
    reach: float  # the stress either side of the hardening line through the origin


@kernel
def masonry_of(case: Record) -> Masonry:
    modulus = 2 * case.fm / case.eps0
    # Kent and Park's Z = 0.5/((3 + 0.29 f)/(145 f - 1000) - 0.002), simplified. The floor on f
    # keeps it away from its change of sign at 6.9 MPa.
    z = 14.5 * max(case.fm, 8.0) - 100
    eps_u = case.eps0 + (1 - RESIDUAL) / z
    focus = (RESIDUAL * case.fm / modulus - UNLOADING_RATIO * eps_u) / (1 - UNLOADING_RATIO)
    # Stress falls no faster than it rose, since a vertical drop has no path to follow.
    cracking = case.ft / modulus
    eps_tu = max(case.eps_tu, 2 * cracking)
    softening = case.ft / (eps_tu - cracking)
    return Masonry(case.fm, case.eps0, modulus, z * case.fm, eps_tu, softening, focus)


@kernel
def steel_of(case: Record) -> Steel:
    return Steel(case.Es, case.hardening * case.Es, (1 - case.hardening) * case.fy)


@kernel
def fresh_memory(masonry: Masonry) -> Memory:
    return Memory(0.0, 0.0, masonry.modulus / 2, masonry.modulus)


@kernel
def masonry_stress(masonry: Masonry, memory: Memory, strain: float) -> tuple[float, float]:
    """Stress and tangent. Every branch is worked out and one chosen, which vectorises."""
    stretch = memory.opening - strain
    elastic = (masonry.modulus * (strain - memory.offset), masonry.modulus)
    unloading = _higher(elastic, (-memory.lower_slope * stretch, memory.lower_slope))
    compression = _lower(unloading, _compression_envelope(masonry, strain))
    tension = _higher((-memory.secant * stretch, memory.secant), _cracked(masonry, stretch))
    return _choose(stretch > 0, tension, compression)


@kernel
def remember(masonry: Masonry, memory: Memory, strain: float) -> Memory:
    """A fibre's memory once it has settled at `strain`."""
    stretch = memory.opening - strain
    tension = -_cracked(masonry, stretch)[0]
    secant = tension / stretch if tension < memory.secant * stretch else memory.secant

    stress = _compression_envelope(masonry, strain)[0]
    offset = strain - stress / masonry.modulus
    slope = (stress - masonry.modulus * masonry.focus) / (strain - masonry.focus)
    is_further = (stretch < 0) & (offset > memory.offset)
    return Memory(
        offset if is_further else memory.offset,
        strain - stress / slope if is_further else memory.opening,
        slope / 2 if is_further else memory.lower_slope,
        secant,
    )


@kernel
def steel_stress(steel: Steel, plastic_strain: float, strain: float) -> tuple[float, float]:
    """Stress and tangent."""
    elastic = (steel.modulus * (strain - plastic_strain), steel.modulus)
    centre = steel.hardening_slope * strain
    capped = _lower(elastic, (centre + steel.reach, steel.hardening_slope))
    return _higher(capped, (centre - steel.reach, steel.hardening_slope))


@kernel
def _compression_envelope(masonry: Masonry, strain: float) -> tuple[float, float]:
    loss = masonry.modulus / masonry.eps0 * strain
    rising = (strain * (masonry.modulus - loss / 2), masonry.modulus - loss)
    crushing = masonry.fm - masonry.crushing_slope * (strain - masonry.eps0)
    falling = _higher((crushing, -masonry.crushing_slope), (RESIDUAL * masonry.fm, 0.0))
    return _choose(strain < masonry.eps0, rising, falling)


@kernel
def _cracked(masonry: Masonry, stretch: float) -> tuple[float, float]:
    softening = masonry.softening_slope * (stretch - masonry.eps_tu)
    return _lower((softening, -masonry.softening_slope), (0.0, 0.0))


@kernel
def _choose(first: bool, a: tuple[float, float], b: tuple[float, float]) -> tuple[float, float]:
    return (a[0] if first else b[0], a[1] if first else b[1])


@kernel
def _lower(a: tuple[float, float], b: tuple[float, float]) -> tuple[float, float]:
    return _choose(b[0] < a[0], b, a)


@kernel
def _higher(a: tuple[float, float], b: tuple[float, float]) -> tuple[float, float]:
    return _choose(b[0] > a[0], b, a)
