"""The packaged studies' wall time as commands, against another checkout of wythe.

python -m benchmarks.studies_speed OTHER [STUDY ...]
"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import show

REINFORCED = ("wall-reliability", "wall-scatter", "code-error", "calibration")


def seconds(checkout, study, scratch):
    """Each checkout has its own cache of compiled code, which starts empty."""
    command = [
        sys.executable,
        "-m",
        "wythe",
        "run",
        study,
        "--out",
        str(scratch / study),
        "--force",
    ]
    threads = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS")
    environment = {name: value for name, value in os.environ.items() if name not in threads}
    environment |= {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": str(scratch / "cache")}
    start = time.perf_counter()
    subprocess.run(command, cwd=checkout, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def compare(other, studies, scratch):
    checkouts = {"other": other, "this": Path(__file__).parents[1]}

    for path in checkouts.values():  # as pip does when it installs
        compileall.compile_dir(path / "wythe", quiet=1)

    def row(label, study, repeats=1):
        times = [
            [seconds(path, study, scratch / name) for name, path in checkouts.items()]
            for _ in range(repeats)
        ]
        return label, *map(min, zip(*times, strict=True))

    rows = [row("first demo", "demo"), *(row(s, s, 2) for s in ("demo", *studies))]
    if four := [times for label, *times in rows if label in REINFORCED]:
        rows.append((f"{len(four)} reinforced studies", *map(sum, zip(*four, strict=True))))
    return [
        {"study": label, "other, s": before, "this, s": now, "times as fast": before / now}
        for label, before, now in rows
    ]


if __name__ == "__main__":
    if len(sys.argv) < 2:
        print(__doc__)
        sys.exit()
    with tempfile.TemporaryDirectory() as folder:
        chosen = sys.argv[2:] or (*REINFORCED, "shear-wall")
        show("Whole commands", compare(Path(sys.argv[1]).resolve(), chosen, Path(folder)))
