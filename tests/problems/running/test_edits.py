"""A run is made by exactly the code and files that its fingerprint describes."""

import importlib
import random
import shutil
import sqlite3
import subprocess
import sys
import warnings
from contextlib import closing
from pathlib import Path

import pytest

import wythe as wy
from wythe._core.pinning import one_version
from wythe.problems.running.fingerprint import fingerprint
from wythe.studies.analysis.user_function import UserFunction

INPUTS = wy.Inputs({"x": wy.Uniform(low=0, high=10)})
PRINTED = {"y": {"pattern": r"y = (\S+)"}}
pytestmark = pytest.mark.filterwarnings("error::wythe.WytheWarning")


def defined(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["model"]


def stored(model, **options):
    return wy.Problem(INPUTS, model, vectorized=False, store="runs.sqlite", **options)


def forget(*packages):
    for name in [name for name in sys.modules if name.partition(".")[0] in packages]:
        del sys.modules[name]


@pytest.mark.parametrize("store", [None, "runs.sqlite"])
def test_workers_follow_a_reloaded_helper(write, store):
    write({"helper.py": "K = 1\ndef f(x): return K * x"})
    model = defined("import helper\ndef model(x): return helper.f(x)")
    problem = wy.Problem(INPUTS, model, vectorized=False, store=store)
    assert problem.evaluate([1])[0] == 1
    write({"helper.py": "K = 200\ndef f(x): return K * x"})
    importlib.reload(sys.modules["helper"])
    assert problem.evaluate([1])[0] == 200
    here = stored(model, workers=0)
    assert (here.evaluate([1])[0], here.n_reused) == (200, bool(store))


def test_a_value_set_only_in_this_session_is_not_confused_with_the_files(write):
    write({"helper.py": "K = 1"})
    model = defined("import helper\nhelper.K = 5\ndef model(x): return helper.K")
    with pytest.warns(wy.WytheWarning, match=r"read helper\.K from the module's file"):
        assert stored(model).evaluate([1])[0] == 1
    assert stored(model, workers=0).evaluate([1])[0] == 5


def test_a_module_edited_but_not_reloaded_leaves_no_stale_run(write):
    write({"helper.py": "K = 1"})
    problem = stored(defined("def model(x):\n import helper\n return helper.K"), workers=0)
    assert problem.evaluate([1])[0] == 1
    write({"helper.py": "K = 2"})
    assert problem.evaluate([1])[0] == 1
    forget("helper")
    assert problem.evaluate([1])[0] == 2


HOLDS = "from pathlib import Path\nP = Path('k.txt')\n"
LAYOUTS = {
    "from a package": ("from pkg import steel; return steel.K", "pkg/steel.py", "K = @"),
    "no __init__": ("from bare import steel; return steel.K", "bare/steel.py", "K = @"),
    "its package": ("import pkg.steel; return pkg.K", "pkg/__init__.py", "K = @"),
    "by a call": ("return __import__('helper').K", "helper.py", "K = @"),
    "a held path": ("import holds; return float(holds.P.read_text())", "k.txt", "@"),
    "read by a function": ("from holds import k; return k()", "k.txt", "@"),
    "read on import": ("from reads import K; return K", "k.txt", "@"),
}


@pytest.mark.parametrize(
    ("layout", "workers"),
    [*((layout, 0) for layout in LAYOUTS), ("a held path", 1), ("read on import", 1)],
)
def test_an_edit_behind_an_import_in_the_function_runs_again(write, layout, workers):
    body, file, text = LAYOUTS[layout]
    write({"pkg/__init__.py": "", "pkg/steel.py": "", "k.txt": "0"})
    write({"holds.py": HOLDS + "def k(): return float(P.read_text())"})
    write({"reads.py": HOLDS + "K = float(P.read_text())"})
    problem = stored(defined(f"def model(x): {body}"), workers=workers)
    for value, reused in ((1, 0), (2, 0), (1, 1)):
        write({file: text.replace("@", str(value))})
        forget("pkg", "bare", "helper", "holds", "reads")
        assert (problem.evaluate([1])[0], problem.n_reused) == (value, reused)


@pytest.mark.parametrize(
    "source",
    [
        "import helper\ndef model(x): return helper.f(x)",
        "from helper import f as model",
        "def model(x):\n from helper import f\n return f(x)",
    ],
)
def test_a_model_that_was_seen_whole_keeps_its_plain_fingerprint(write, source):
    write({"helper.py": "import math\nK = 2\ndef f(x, n=1): return K * math.sqrt(x)"})
    model = defined(source)
    stored(model, workers=0).evaluate([1])
    with closing(sqlite3.connect("runs.sqlite")) as store:
        assert store.execute("SELECT model FROM runs").fetchall() == [(fingerprint(model),)]


def test_code_that_cannot_be_found_beforehand_is_run_again(write, monkeypatch):
    write({"helper.py": "K = 1"})
    monkeypatch.setenv("WHICH", "helper")
    source = "import os\ndef model(x): return __import__(os.environ['WHICH']).K"
    problem = stored(defined(source), workers=0)
    with pytest.warns(wy.WytheWarning, match="Stored runs are not reused"):
        assert [problem.evaluate([1])[0] for _ in range(2)] == [1, 1]
    assert problem.n_reused == 0


def test_runs_after_an_edit_of_a_held_file_are_not_stored(write):
    write({"k.txt": "1"})
    source = (
        HOLDS + "def model(x):\n if x == 2 and EDIT: P.write_text('22')\n return int(P.read_text())"
    )
    model = defined("import os\n" + source.replace("EDIT", "os.path.exists('edit')"))
    write({"edit": ""})
    with pytest.warns(wy.WytheWarning, match=r"k\.txt changed while"):
        stored(model, workers=0).evaluate([1, 2, 3])
    write({"k.txt": "1"})
    Path("edit").unlink()
    problem = stored(model, workers=0)
    assert (problem.evaluate([1, 2, 3]).tolist(), problem.n_reused) == ([1, 1, 1], 1)


MODELS = {
    "at the top": "from helper import K\ndef f(x): return K + 0 * x",
    "when called": "def f(x):\n import helper\n return helper.K + 0 * x",
    "in a folder": "from lib import steel\ndef f(x): return steel.K + 0 * x",
    "on its own path": "import sys, os\nsys.path.append(os.path.dirname(__file__) + '/lib')\n"
    "import steel\ndef f(x): return steel.K + 0 * x",
}


@pytest.mark.parametrize(("layout", "workers"), [*((m, 0) for m in MODELS), ("when called", 1)])
def test_each_study_folder_has_its_own_modules(write, tmp_path, layout, workers):
    write({"helper.py": "K = 99"})
    own = importlib.import_module("helper")
    problems = []
    for k in (1, 2):
        files = {"model.py": MODELS[layout], "helper.py": f"K = {k}", "lib/steel.py": f"K = {k}"}
        write({f"study{k}/{name}": text for name, text in files.items()})
        problems.append(stored(UserFunction("model.py:f", tmp_path / f"study{k}"), workers=workers))
    assert [p.evaluate([x])[0] for x in (1, 2) for p in problems] == [1, 2, 1, 2]
    assert sys.modules["helper"] is own


def test_two_studies_run_in_one_process(write):
    study = """
seed = 1
[inputs]
x = { dist = "uniform", low = 0, high = 1 }
[model]
function = "model:f"
[design]
n = 5
"""
    for k in (1, 200):
        model = "import helper\ndef f(x):\n open('seen', 'w').write(str(helper.K))\n return x"
        write({f"{k}/study.toml": study, f"{k}/model.py": model, f"{k}/helper.py": f"K = {k}"})
        with warnings.catch_warnings(action="ignore"):
            wy.run_study(f"{k}/study.toml")
        assert Path("seen").read_text() == str(k)


SOLVE = """
import os, sys
from pathlib import Path
import beside
home, x = Path(__file__).resolve().parent, float(sys.argv[1])
order = Path("../../order")
if x == 2 and order.exists():
    file = Path("../..", order.read_text())
    file.write_text(file.read_text().replace("1", "7"))
(home / "neighbour").read_text()
print("y =", 1 * beside.K * int(Path("k.inp").read_text()) * int(Path("mesh/linked/k").read_text()))
""".replace("sys.argv[1]", "sys.argv[3 - 2]")
SOLVER_FILES = {"solve.py": SOLVE, "beside.py": "K = 1", "k.inp": "1", "shared/k": "1"}


@pytest.fixture
def solver(write):
    write(SOLVER_FILES | {"mesh/nodes": "", "neighbour": ""})
    Path("mesh/linked").symlink_to("../shared")
    command = ["python", "-S", "solve.py", "{{x}}"]
    return wy.ExternalModel(command, templates=["k.inp"], files=["mesh"], outputs=PRINTED)


@pytest.mark.parametrize("file", SOLVER_FILES)
def test_a_solver_edited_between_analyses_runs_again(write, solver, file):
    problem = stored(solver, workers=0)
    assert problem.evaluate([1])[0] == 1
    write({file: SOLVER_FILES[file].replace("1", "7")})
    assert problem.evaluate([1])[0] == 7


@pytest.mark.parametrize(("file", "workers"), [*((f, 0) for f in SOLVER_FILES), ("k.inp", 1)])
def test_a_solver_edited_in_mid_study_keeps_one_version(write, solver, file, workers):
    write({"order": file})
    problem = stored(solver, workers=workers)
    with one_version():
        assert problem.evaluate([1, 2, 3]).tolist() == [1, 1, 1]
        assert problem.evaluate([4])[0] == 1
    assert "7" in Path(file).read_text()
    write(SOLVER_FILES)
    assert (problem.evaluate([1, 2, 3, 4]).tolist(), problem.n_reused) == ([1, 1, 1, 1], 4)


def test_a_model_may_write_the_template_of_its_own_solver(write):
    write({"s.py": ""})
    inner = wy.Problem(
        INPUTS,
        wy.ExternalModel(["python", "-S", "s.py"], templates=["s.py"], outputs=PRINTED),
        workers=0,
    )

    def model(x):
        Path("s.py").write_text(f"print('y = {x}')")
        return inner.evaluate([0])[0]

    assert wy.Problem(INPUTS, model, vectorized=False, workers=0).evaluate([1, 2]).tolist() == [
        1,
        2,
    ]


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a shell")
def test_a_file_that_a_shell_script_sources_counts(write):
    write({"s.sh": '. "$(dirname "$0")/steel.sh"; echo y = $K'})
    problem = stored(wy.ExternalModel(["sh", "s.sh"], outputs=PRINTED), workers=0)
    for k in (1, 2):
        write({"steel.sh": f"K={k}"})
        assert problem.evaluate([1])[0] == k


SESSION = """
import importlib, os, sys, warnings
import wythe as wy, helper
warnings.simplefilter("ignore")
def model(x):
    from pkg import steel
    if os.path.exists(f"kill-{x}"):
        os.remove(f"kill-{x}")
        os.kill(int(os.environ["SESSION"]), 9)
    return x + helper.f() + steel.K + float(steel.P.read_text())
os.environ["SESSION"] = str(os.getpid())
inputs = wy.Inputs({"x": wy.Uniform(low=0, high=10)})
store = sys.argv[1] or None
problems = [wy.Problem(inputs, model, vectorized=False, workers=w, store=store) for w in (0, 1)]
for line in sys.stdin:
    reload, workers, points = eval(line)
    for name in ("helper", "pkg.steel") * reload:
        importlib.reload(importlib.import_module(name))
    y = problems[workers].evaluate(points).tolist()
    print((y, sum(p.n_reused for p in problems)), flush=True)
"""


class Session:
    """A notebook's kernel."""

    def __init__(self, store):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.process = subprocess.Popen([sys.executable, "-B", "-c", SESSION, store], **pipes)

    def ask(self, *request):
        print(request, file=self.process.stdin, flush=True)
        return eval(self.process.stdout.readline() or "None, 0")

    def close(self):
        self.process.kill()
        self.process.communicate()


@pytest.mark.slow
def test_edits_reloads_kills_and_resumes_give_what_a_fresh_process_gives(write, seed=1):
    rng = random.Random(seed)
    texts = {"helper.py": "def f(): return @0", "pkg/steel.py": HOLDS + "K = @00", "k.txt": "@000"}
    state = dict.fromkeys(texts, 1)
    write({"pkg/__init__.py": ""} | {name: text.replace("@", "1") for name, text in texts.items()})
    steps = ["edit", "edit", "reload", "reload", "run", "run"] * 6 + ["kill"] * 2
    rng.shuffle(steps)
    session, loaded, reused = Session("runs.sqlite"), None, 0
    try:
        for number, step in enumerate(steps):
            points, workers = [float(x) for x in rng.sample(range(4), 3)], rng.random() < 0.25
            if step == "edit":
                name = rng.choice(list(texts))
                state[name] = 3 - state[name]
                write({name: texts[name].replace("@", str(state[name]))})
                continue
            if step == "kill":
                points.insert(2, number + 0.5)
                write({f"kill-{number + 0.5}": ""})
                assert session.ask(False, workers, points)[0] is None
                session.close()
                session, loaded = Session("runs.sqlite"), None
            reload = step == "reload" or loaded is None
            loaded = dict(state) if reload else loaded
            y, reused_now = session.ask(reload, workers, points)
            reused = max(reused, reused_now)
            # Until it is reloaded, Python itself keeps the old module.
            running = state if workers else loaded | {"k.txt": state["k.txt"]}
            total = sum(10**power * k for power, k in enumerate(running.values(), 1))
            assert y == [x + total for x in points], (number, step)
        with closing(Session("")) as fresh:
            assert session.ask(True, 0, [0, 1, 2, 3])[0] == fresh.ask(False, 0, [0, 1, 2, 3])[0]
    finally:
        session.close()
    assert reused
