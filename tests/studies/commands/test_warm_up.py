import subprocess
import sys

import pytest

from wythe._core import compile_notice, cores
from wythe._core.compiling import compiled, inner
from wythe.studies.commands import warm_up


def compile_one(module):
    double = inner()(lambda x: 2 * x)

    def function(x):
        return double(x) + 1

    function.__module__ = module
    function.__qualname__ += module
    assert compiled(function)(2) == 5


@pytest.fixture
def children(monkeypatch, tmp_path):
    started = []
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compile_notice, "while_compiling", compile_notice._if_watched)
    monkeypatch.setattr(warm_up, "_start_child", lambda: started.append(True))
    return started


def test_the_command_says_once_that_it_compiles_and_shares_the_solvers_wait(children, capsys):
    warm_up.announce_compiling()
    compile_one("a_users_model")
    assert not capsys.readouterr().err
    compile_one("wythe.problems.masonry.fibre")
    compile_one("wythe.surrogates")
    assert capsys.readouterr().err == f"{compile_notice.TEXT}\n"
    assert children == [True]


def test_the_library_shows_the_notice_only_to_someone_watching(children, capsys, monkeypatch):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    compile_one("wythe.surrogates")
    assert not capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    compile_one("wythe.problems.masonry.fibre")
    assert "Compiling" in capsys.readouterr().err
    assert not children


def test_one_core_gets_no_child(monkeypatch):
    monkeypatch.setattr(cores, "core_count", lambda: 1)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("a child was started"))
    warm_up._start_child()


@pytest.mark.slow
def test_the_child_reaches_all_the_surrogates_compiled_code():
    script = (
        "import gc, numba, runpy\n"
        f"runpy.run_module({warm_up.__name__!r}, run_name='__main__')\n"
        "ours = [f for f in gc.get_objects() if isinstance(f, numba.core.registry.CPUDispatcher)\n"
        "        and f.__module__.startswith('wythe') and f.stats.cache_path]\n"
        "print(len(ours), *(f.__name__ for f in ours if not f.signatures))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    count, *missed = run.stdout.split()
    assert int(count) > 0
    assert not missed
