"""The capacity of a reinforced masonry wall under an eccentric load, by OpenSeesPy.

An ordinary script that knows nothing of wythe: it reads an input file and writes result.json.
Units: N, mm and MPa.
"""

import json
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import openseespy.opensees as ops

ELEMENTS = 16
STEPS = 1000
MASONRY, STEEL = 1, 2


def define_section(wall):
    # Kent and Park's falling branch, and tension that softens to nothing at a strain of 0.004.
    f = max(wall.fm, 8)
    crushed = wall.eps0 + 1.6 * ((3 + 0.29 * f) / (145 * f - 1000) - 0.002)
    ft = max(wall.ft, 1e-6)
    softening = ft / (0.004 - ft * wall.eps0 / (2 * wall.fm))
    ops.uniaxialMaterial(
        "Concrete02", MASONRY, -wall.fm, -wall.eps0, -0.2 * wall.fm, -crushed, 0.1, ft, softening
    )
    ops.uniaxialMaterial("Steel01", STEEL, wall.fy, 2e5, 0.01)
    half = wall.thickness / 2
    ops.section("Fiber", 1, "-noCentroid")
    ops.patch("rect", MASONRY, 20, 1, -half, 0.0, half, wall.width)
    ops.fiber(half - wall.depth, 0.0, wall.steel_area, STEEL)


def build(wall):
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    define_section(wall)
    ops.geomTransf("Corotational", 1)
    ops.beamIntegration("Legendre", 1, 1, 5)
    ops.node(0, 0.0, 0.0)
    for node in range(1, ELEMENTS + 1):
        ops.node(node, 0.0, wall.height * node / ELEMENTS)
        ops.element("dispBeamColumn", node, node - 1, node, 1, 1)
    ops.fix(0, 1, 1, 0)
    ops.fix(ELEMENTS, 1, 0, 0)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(ELEMENTS, 0.0, -1.0, wall.eccentricity)
    ops.load(0, 0.0, 0.0, -wall.eccentricity)


def capacity(wall):
    """Push the mid-height outwards until the load has fallen by a fifth."""
    ops.system("BandGeneral")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-4, 50)
    ops.algorithm("KrylovNewton")
    ops.integrator("DisplacementControl", ELEMENTS // 2, 1, wall.height / 5 / STEPS)
    ops.analysis("Static")
    peak = 0.0
    for step in range(STEPS):
        if ops.analyze(1) != 0:
            sys.exit(f"no convergence at step {step}")
        peak = max(peak, ops.getLoadFactor(1))
        if ops.getLoadFactor(1) < 0.8 * peak:
            break
    return peak


if __name__ == "__main__":
    fields = tomllib.loads(Path(sys.argv[1]).read_text())
    wall = SimpleNamespace(**{name: float(value) for name, value in fields.items()})
    build(wall)
    Path("result.json").write_text(json.dumps({"capacity": capacity(wall)}))
