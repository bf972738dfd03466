"""The time and memory of wall checks, against another checkout of wythe.

python -m benchmarks.walls_speed OTHER [WALLS]

Times are processor seconds on one core, except in the last two tables. The varied walls are checked
without the search for a size, which would take the other checkout too long.
"""

import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from benchmarks.harness import THIS_CHECKOUT, run_in, show
from benchmarks.wall_cases import varied_walls

# The first check loads the compiled solver, or compiles it.
SETUP = """
import time, warnings
import wythe as wy
warnings.simplefilter("ignore")
wall = {"height": 3000, "block": 200, "bar": "15M", "spacing": 600, "fm": 10}
wy.check_wall(wall, {"dead": 300}, code="csa_s304", search=False, target_cov=0.3)
"""
# A few walls take minutes in older checkouts. Stopping them at 10 s does not move the median.
EACH = """
import signal
signal.signal(signal.SIGPROF, signal.default_int_handler)
result = []
for each in {walls}:
    start = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, 10)
    try:
        wy.check_wall(**each, search=False)
    except KeyboardInterrupt:
        pass
    signal.setitimer(signal.ITIMER_PROF, 0)
    result.append(time.process_time() - start)
"""
COMMAND = """
import runpy, sys
sys.argv = ["wythe", "run", "my-wall", "--out", "out"]
try:
    runpy.run_module("wythe", run_name="__main__")
except SystemExit as end:
    assert not end.code
"""


def existing_wall():
    keys = tomllib.loads((THIS_CHECKOUT / "wythe/studies/packaged/existing-wall.toml").read_text())
    return {key: keys[key] for key in ("wall", "loads", "code", "tests", "survived")}


def schedule(walls, count, **options):
    rows = [{"code": each["code"], **each["wall"], **each["loads"]} for each in walls]
    table = f"[{{'name': f'W{{n}}', **rows[n % len(rows)]}} for n in range({count})]"
    return f"rows = {rows}\nassert not wy.check_walls({table}, **{options}).errors"


def row(job, seconds, usages):
    (before, now), (other, this) = seconds, usages
    times = {"other, s": before, "this, s": now, "times as fast": before / now}
    return {"job": job, **times, "other, MB": other.peak, "this, MB": this.peak}


def main(other, count=20):
    # Every checkout takes these supports.
    walls = [w for w in varied_walls(2 * count, 2) if w["wall"]["supports"] != "cantilever"][:count]
    assess = f"wy.assess_wall(**{existing_wall()})"
    with ThreadPoolExecutor(1) as thread:  # the longest job runs beside all the rest
        slow = thread.submit(run_in, other, EACH.format(walls=walls), SETUP)
        this = run_in(THIS_CHECKOUT, EACH.format(walls=walls), SETUP)
        jobs = {
            "assess_wall": [run_in(path, assess, SETUP) for path in (other, THIS_CHECKOUT)],
            "wythe run my-wall": [run_in(path, COMMAND) for path in (other, THIS_CHECKOUT)],
        }
        codes = run_in(THIS_CHECKOUT, schedule(walls, 200, reliability=False), SETUP)
        large = {
            "2,000 code checks": schedule(walls, 2000, reliability=False),
            "check_wall, target_cov=0.03": f"wy.check_wall(**{walls[0]}, target_cov=0.03)",
            "assess_wall, target_cov=0.03": f"{assess[:-1]}, target_cov=0.03)",
        }
        peaks = [{"job": j, "MB": run_in(THIS_CHECKOUT, c, SETUP).peak} for j, c in large.items()]
        usages = slow.result(), this
    medians = [median(each.result) for each in usages]
    rows = [row(f"check_wall, median of {len(walls)}", medians, usages)]
    rows += [row(job, [each.processor for each in pair], pair) for job, pair in jobs.items()]
    rows += [row("200 code checks against a β", (medians[0], codes.processor), (usages[0], codes))]
    show("Processor time and peak memory", rows)
    show("Peak memory at ten times the usual size", peaks)
    spread = [run_in(THIS_CHECKOUT, schedule(walls, 8), SETUP, threads) for threads in (1, None)]
    times = {"one core, s": spread[0].wall, "all cores, s": spread[1].wall}
    show("Wall time of a schedule of 8 walls with β", [times])
    commands = [run_in(path, COMMAND, threads=None) for path in (other, THIS_CHECKOUT)]
    seconds = [each.wall for each in commands]
    show("Wall time on all cores", [row("wythe run my-wall", seconds, commands)])


if __name__ == "__main__":
    if len(sys.argv) < 2:
        print(__doc__)
        sys.exit()
    main(sys.argv[1], *map(int, sys.argv[2:]))
