"""Run every benchmark, one at a time. `python -m benchmarks speed` picks them by a word."""

import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

PEERS = ("scikit-learn", "openturns", "smt", "egobox", "openseespy")
PACKAGES = ("wythe", "numpy", "scipy", "numba", *PEERS)

folder = Path(__file__).parent
names = [
    path.stem for kind in ("speed", "accuracy") for path in sorted(folder.glob(f"*_{kind}.py"))
]
print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
print(", ".join(f"{package} {version(package)}" for package in PACKAGES))
for name in names:
    if all(word in name for word in sys.argv[1:]):
        print(f"\n## {name}", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], cwd=folder.parent, check=True)
