import shutil
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import wythe as wy
from wythe.problems.running.evaluator import Evaluator

INPUTS = wy.Inputs({"x": wy.Uniform(low=0, high=10)})
PRINTED = {"y": {"pattern": r"y = (\S+)"}}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solver(folder, script, outputs=PRINTED, **options):
    (folder / "solve.py").write_text(script)
    return wy.ExternalModel(
        ["python", "-S", "solve.py"], templates=["solve.py"], outputs=outputs, **options
    )


def test_outputs_come_from_json_a_table_or_a_pattern(tmp_path):
    script = """
x = {{ x }}
open("r.json", "w").write('{"top": {"u": [1, %r]}}' % x)
open("r.csv", "w").write("step;Load\\n1;2,5\\n2;{{x:.0f}}7,5\\n3;1,0\\n")
print("y = 1"); print("y = 1.5D+03")
"""
    outputs = PRINTED | {
        "u": {"json": "r.json", "key": "top.u"},
        "peak": {"csv": "r.csv", "column": "load", "take": "max"},
    }
    runs = wy.Problem(INPUTS, solver(tmp_path, script, outputs)).evaluate([10 / 3])
    assert runs.to_dict("records") == [{"y": 1500, "u": 10 / 3, "peak": 37.5}]


def test_an_argument_stays_one_word(tmp_path):
    command = ["python", "-c", "import sys; print('y =', len(sys.argv[1]))", "{{note}}", "{{x}}"]
    note = "a b; echo $HOME {{x}}"
    inputs = wy.Inputs({"x": INPUTS["x"], "note": note})
    assert wy.Problem(inputs, wy.ExternalModel(command, outputs=PRINTED)).evaluate([1])[0] == len(
        note
    )


def test_a_failed_run_is_retried_and_its_error_output_kept(tmp_path):
    script = """
import os, sys
if {{x}} == 2 or not os.path.exists("failed-attempt-1.txt"):
    sys.exit("singular matrix")
print("y = 5")
"""
    with pytest.raises(
        wy.FailedRunsError, match=r"(?s)rows 1\).*code 1.*singular matrix"
    ) as caught:
        wy.Problem(INPUTS, solver(tmp_path, script, retries=1)).evaluate([1, 2])
    assert caught.value.completed.tolist() == [5]


@pytest.mark.parametrize("where", ["model", "problem"])
def test_a_hung_solver_is_killed(tmp_path, where):
    script = "import os, time; open('../pid', 'w').write(str(os.getpid())); time.sleep(99 + {{x}})"
    model = solver(tmp_path, script, timeout=2 if where == "model" else None)
    with pytest.raises(wy.FailedRunsError, match="time limit"):
        wy.Problem(INPUTS, model, timeout=2 if where == "problem" else None).evaluate([1])
    pid = int((tmp_path / "runs" / "pid").read_text())
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


def test_an_edited_template_never_gets_old_results(tmp_path):
    outputs = {"y": {"json": "r.json"}}
    writes = solver(tmp_path, """open("r.json", "w").write('{"y": {{x}}}')""", outputs)
    problem = wy.Problem(INPUTS, writes, store="runs.sqlite")
    assert problem.evaluate([1])[0] == 1
    (tmp_path / "solve.py").write_text("x = {{x}}")
    with pytest.raises(wy.FailedRunsError, match=r"wrote no r\.json"):
        problem.evaluate([1])


def test_setup_faults_are_named(tmp_path):
    with pytest.raises(TypeError, match="no shell"):
        wy.ExternalModel("solver wall.inp", outputs=PRINTED)
    with pytest.raises(ValueError, match=r"solve\.py asks for 'X'.*'x'"):
        wy.Problem(INPUTS, solver(tmp_path, "{{X}}"))
    with pytest.raises(ValueError, match="plain file name"):
        wy.ExternalModel(["python"], outputs=PRINTED, templates={"../solve.py": "solve.py"})
    missing = wy.ExternalModel(["no-such-solver"], outputs=PRINTED)
    with pytest.raises(ValueError, match="'no-such-solver' cannot be started"):
        wy.Problem(INPUTS, missing, on_failure="fail").evaluate([1])


@pytest.mark.slow
def test_killed_after_six_of_eight_runs_only_two_are_made_again(tmp_path):
    solver(
        tmp_path,
        """
import os, time
with open("../../started", "a") as log: log.write("{{x}}\\n")
if {{x}} == 6 and not os.path.exists("../../go"): time.sleep(600)
print("y = {{x}}")
""",
    )
    study = f"""
import wythe as wy
model = wy.ExternalModel(["python", "solve.py"], templates=["solve.py"], outputs={PRINTED!r})
problem = wy.Problem({{"x": wy.Uniform(low=0, high=10)}}, model, store="runs.sqlite")
print(problem.evaluate([0, 1, 2, 3]).sum() + problem.evaluate([4, 5, 6, 7]).sum())
"""
    started = tmp_path / "started"
    started.touch()
    first = psutil.Popen([sys.executable, "-c", study])
    while len(started.read_text().split()) < 7:
        assert first.poll() is None
        time.sleep(0.02)
    descendants = first.children(recursive=True)
    first.kill()
    first.wait()
    _, alive = psutil.wait_procs(descendants, timeout=3)
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)

    (tmp_path / "go").touch()
    assert subprocess.check_output([sys.executable, "-c", study], text=True) == "28.0\n"
    assert started.read_text().split()[7:] == ["6.0", "7.0"]
    assert len(list((tmp_path / "runs").iterdir())) == 8


@pytest.mark.parametrize(
    ("text", "spec", "value"),
    [
        ("y = 1.234-100", PRINTED["y"], 1.234e-100),
        ("y = -0.1234+101", PRINTED["y"], -0.1234e101),
        ("y = 2d3", PRINTED["y"], 2000),
        ("y = *******\ny = 2", PRINTED["y"], 2),
        ("y = 2\ny = *******", PRINTED["y"], None),
        ("y = 1,250", PRINTED["y"], None),
        ("t y\n1 0.5\n2 0.1234+101", {}, 0.1234e101),
        ("t y\n1 0.5\n2 0.7\n3 *******", {}, None),
        ("t y\n1 *******\n2 0.7\n3 0.9", {"take": "max"}, None),
        ("0.1 5 -2\n0.2 9 -3\n0.3 7 -4", {"column": 2, "take": "max"}, 9),
        ("0.1 5 -2", {"column": 3, "header": None}, -2),
        ("0.1 5\n0.2 *******", {"column": "2", "header": "none"}, None),
        ("t u\n1 5\n2 6", {"column": 2}, 6),
        (
            "run 4\nt|y\n1|1,250\n2|9",
            {"header": 2, "footer": 1, "delimiter": "|", "decimal": ","},
            1.25,
        ),
        ("t,ř\n1,4", {"column": "ř", "encoding": "cp1250"}, 4),
    ],
)
@pytest.mark.filterwarnings("ignore::wythe.WytheWarning")
def test_what_solvers_write_is_read(tmp_path, text, spec, value):
    (tmp_path / "out").write_text(text + "\n", spec.get("encoding"))
    spec = spec | ({"file": "out"} if "pattern" in spec else {"csv": "out"})
    model = wy.ExternalModel(["python", "-S", "-c", ""], files=["out"], outputs={"y": spec})
    y = wy.Problem(INPUTS, model, workers=0, on_failure="drop").evaluate([1])
    assert y.tolist() == ([] if value is None else [value])


@pytest.mark.parametrize(
    ("command", "text", "mode"),
    [
        (["perl", "s.pl"], 'print "y = 4"', 0o644),
        (["sh", "solve"], "echo y = 4", 0o644),
        (["s.sh"], "#!/bin/sh\necho y = 4", 0o755),
        (["s.sh"], "#!/bin/sh\necho y = 4", 0o644),
        (["./s.sh"], "echo y = 4", 0o755),
        (["s.py"], "print('y = 4')", 0o644),
    ],
)
def test_a_script_beside_the_study_is_found(tmp_path, monkeypatch, command, text, mode):
    if not shutil.which("perl" if "perl" in command else "sh"):
        pytest.skip("needs the interpreter")
    (tmp_path / command[-1]).write_text(text)
    (tmp_path / command[-1]).chmod(mode)
    model = wy.ExternalModel(command, outputs=PRINTED)
    monkeypatch.chdir(tmp_path.parent)
    assert model(x=1) == {"y": 4}


def test_a_batch_file_gets_no_text_that_its_shell_would_run(tmp_path):
    (tmp_path / "abaqus.bat").touch()
    with pytest.raises(ValueError, match="put the value in a template"):
        wy.ExternalModel(["abaqus.bat", "job={{name}}"], outputs=PRINTED)(name="a&b")


@pytest.mark.parametrize("kind", ["vectorised", "one point", "solver"])
def test_fields_levels_and_curves_pass_through_workers_and_the_store(tmp_path, kind):
    script = "for v in '{{f}} {{f[0]:.1f}}'.split(): print('y =', float(v) * len('{{side}}'))"
    model = {
        "vectorised": lambda f, side: f[:, [0, 1, 0]] * np.array([[len(s)] for s in side]),
        "one point": lambda f, side: f[[0, 1, 0]] * len(side),
        "solver": solver(tmp_path, script, {"y": PRINTED["y"] | {"take": "all"}}),
    }[kind]
    values = {"f": np.array([[1.0, 2.0], [3.0, 4.0]]), "side": np.array(["N", "SW"], dtype=object)}
    unset = dict.fromkeys(("timeout", "executor", "model_id", "retry_failed"))
    evaluator = Evaluator(
        model,
        vectorized=kind == "vectorised",
        workers=1,
        store="runs.sqlite",
        curve_length=3,
        **unset,
    )
    for reused in (0, 2):
        curves = np.column_stack(list(evaluator.run(values, 2, {}).outputs.values()))
        assert (curves.tolist(), evaluator.n_reused) == ([[1, 2, 1], [6, 8, 6]], reused)
