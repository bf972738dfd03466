"""Varied walls for the benchmarks of the wall check, drawn from a seed."""

import warnings

import numpy as np

import wythe as wy

_SUPPORTS = ("pinned", "pinned", "pinned", "fixed base", "cantilever")


def varied_walls(count, seed):
    """The arguments of `check_wall` for walls whose utilisation is between about 0.4 and 1.4."""
    rng, found = np.random.default_rng(seed), []
    with warnings.catch_warnings(action="ignore"):
        while len(found) < count:
            code = ("tms_402", "csa_s304", "en_1996", "tms_402")[len(found) % 4]
            wall = _wall(code, has_bars=len(found) % 4 < 2, rng=rng)
            if loads := _scaled(wall, _loads(rng), code, rng.uniform(0.4, 1.4)):
                found.append({"wall": wall, "loads": loads, "code": code})
    return found


def _wall(code, has_bars, rng):
    supports, thickness = str(rng.choice(_SUPPORTS)), int(rng.choice([140, 190, 240, 290]))
    slenderness = rng.uniform(12, 34 if has_bars else 22) / (2 if supports == "cantilever" else 1)
    wall = {"height": round(slenderness * thickness), "supports": supports}
    if code == "en_1996":
        return wall | {"thickness": thickness, "fm": round(rng.uniform(3, 10), 1)}
    wall |= {"block": thickness + 10, "fm": round(rng.uniform(10, 20), 1)}
    if has_bars:
        bar = str(rng.choice(["10M", "15M", "20M"]))
        return wall | {"bar": bar, "spacing": int(rng.choice([400, 600, 800, 1200]))}
    return wall | {"grouting": str(rng.choice(["none", "full"]))}


def _loads(rng):
    """In kN/m, MPa and mm. Two walls in three carry wind, and the others much more gravity load."""
    has_wind = rng.random() < 2 / 3
    dead = rng.uniform(5, 40) if has_wind else rng.uniform(80, 300)
    loads = {"dead": dead} | ({"wind": rng.uniform(0.0005, 0.002)} if has_wind else {})
    loads |= {name: dead * rng.uniform(0.2, 1) for name in ("live", "snow") if rng.random() < 0.5}
    return loads | {"eccentricity": round(rng.uniform(0, 50))}


def _scaled(wall, loads, code, utilisation):
    """The loads that give about this utilisation. Where there is wind, it alone is scaled."""
    names = ["wind"] if "wind" in loads else [name for name in loads if name != "eccentricity"]
    for _ in range(6):
        loads = {name: float(f"{size:.3g}") for name, size in loads.items()}
        ratio = wy.check_wall(wall, loads, code=code, reliability=False).utilisation / utilisation
        if abs(ratio - 1) < 0.1:
            return loads
        loads |= {name: loads[name] / np.clip(ratio, 1 / 3, 3) for name in names}
    return None
