"""The engines that only PuLP knows: those that are installed, and stand-ins for their programs."""

import json
import os
import signal
import sys
import threading

import pulp
import pytest

from baselines.mip import other, other_engine
from baselines.mip.cbc import executable
from bnb import InputError, Parallel, generate
from tests.baselines.cases import WIDE_PROBLEMS, wide_instance
from tests.support import is_gone, lines_of, optimum, run, wait_until

# The first schedule costs 1,053,702, which is within the usual relative gap of the optimum.
NEAR_TIE = Parallel(
    3, [15, 15, 2, 3, 3, 7, 15, 4, 13], [30000, 29999, 3997, 5992, 6009, 13996, 30004, 8003, 26007]
)
FIRST, BEST = 1_053_702, 1_053_694
WITH_BOUNDS = list(other_engine.ADAPTERS)

# Hands back the start as its solution, which PuLP calls optimal.
GUROBI_CL = """
import json, os, shutil, signal, sys, time
given = dict(word.split("=") for word in sys.argv[1:-1])
if given:
    signal.signal(signal.SIGINT, signal.{on_ctrl_c})
    print(json.dumps(given | {{"pid": os.getpid()}}), file=open({record!r}, "w"), flush=True)
    try:
        time.sleep({seconds})
    except KeyboardInterrupt:
        pass
    open(given["ResultFile"], "w").write("# Objective value\\n" + open(given["InputFile"]).read())
    open(given["LogFile"], "w").write({log!r})
    sys.exit({code})
"""


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Puts a Python script on the PATH."""
    if sys.platform == "win32":
        pytest.skip("needs scripts that run as programs")
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    def install(name, script):
        (tmp_path / name).write_text(f"#!{sys.executable}\n{script}")
        (tmp_path / name).chmod(0o700)

    return install


@pytest.fixture
def gurobi_cl(program, tmp_path):
    def install(bound, seconds=0, on_ctrl_c="default_int_handler", code=0):
        log = f"\nExplored 7 nodes (9 simplex iterations)\nBest objective 1e+06, best bound {bound}, gap 0%\n"
        record = tmp_path / "given.json"
        program(
            "gurobi_cl",
            GUROBI_CL.format(log=log, record=str(record), seconds=seconds, on_ctrl_c=on_ctrl_c, code=code),
        )
        return lambda: json.loads(wait_until(lambda: lines_of(record))[0])

    return install


def require(solver):
    try:
        other.installed(solver)
    except InputError:
        pytest.skip(f"needs {solver}")


def test_every_adapter_has_a_name_of_pulps():
    assert set(other_engine.ADAPTERS) <= {each.name for each in pulp.apis._all_solvers}


@pytest.mark.parametrize("solver", WITH_BOUNDS)
def test_an_installed_engine_searches_past_its_default_gap(solver):
    require(solver)
    result = run(NEAR_TIE, "mip", solver=solver)
    assert (result.status, result.objective) == ("feasible", BEST)


@pytest.mark.slow
@pytest.mark.usefixtures("poor_start")
@pytest.mark.parametrize("solver", WITH_BOUNDS)
def test_an_installed_engine_against_enumeration(solver):
    require(solver)
    shops = [each(jobs=4, machines=3) for each in (generate.flow_shop, generate.job_shop)]
    for instance in shops + [wide_instance(problem, case) for problem in WIDE_PROBLEMS for case in range(4)]:
        result = run(instance, "mip", solver=solver)
        assert 0.999 * optimum(instance) - 1 <= result.bound <= result.objective == optimum(instance), (
            instance
        )


@pytest.mark.parametrize(
    ("reported", "bound"),
    [("1.053600500000e+06", 1_053_494), (FIRST, 1_053_596), ("-", None), ("1e+100", None)],
)
def test_only_the_engines_own_bound_counts_and_never_as_a_proof(gurobi_cl, reported, bound):
    given = gurobi_cl(reported)
    result = run(NEAR_TIE, "mip", solver="gurobi_cmd", threads=3, seed=5, time_limit=40)
    assert (result.status, result.objective, result.nodes) == ("feasible", FIRST, 7)
    assert result.bound == (bound or run(NEAR_TIE, "mip", time_limit=0).bound)
    assert [given()[key] for key in ("MIPGap", "Threads", "Seed")] == ["0", "3", "5"]
    assert 0 < float(given()["TimeLimit"]) < 40


@pytest.mark.parametrize(("on_ctrl_c", "heard"), [("default_int_handler", True), ("SIG_IGN", False)])
def test_ctrl_c_reaches_the_engine_or_kills_it(gurobi_cl, monkeypatch, on_ctrl_c, heard):
    given = gurobi_cl("1053600", seconds=300, on_ctrl_c=on_ctrl_c)
    monkeypatch.setattr(other, "GRACE_SECONDS", 60 if heard else 0)
    threading.Thread(target=lambda: given() and os.kill(os.getpid(), signal.SIGINT), daemon=True).start()
    result = run(NEAR_TIE, "mip", solver="gurobi_cmd", time_limit=float("inf"))
    assert (result.interrupted, result.objective, result.bound == 1_053_494) == (True, FIRST, heard)
    wait_until(lambda: is_gone(given()["pid"]))


def test_an_engine_that_fails_says_why(gurobi_cl):
    gurobi_cl("0", code=1)
    with pytest.raises(RuntimeError, match=r"the engine ended with exit code 1: .*execute gurobi_cl"):
        run(NEAR_TIE, "mip", solver="gurobi_cmd")


def test_an_engine_without_a_bound_proves_nothing_and_names_what_it_ignores(program):
    script = "import sys; open(sys.argv[sys.argv.index('-solfile') + 1], 'w').write('=obj= 0')"
    program("mps_mipcl", script)
    result = run(NEAR_TIE, "mip", solver="mipcl_cmd", threads=2, seed=1)
    assert result.status == "feasible"
    assert all(words in result.message for words in ("no number of threads", "no seed", "no bound"))


@pytest.mark.parametrize("answer", ["HiGHS version 1.9.0 Githash 66f735e.", "Unknown option"])
def test_an_old_highs_is_refused(program, answer):
    program("highs", f"print({answer!r})")
    with pytest.raises(InputError, match=r"needs HiGHS 1\.16\.1 or later"):
        run(NEAR_TIE, "mip", solver="highs_cmd")


def test_a_new_highs_is_accepted(program):
    program("highs", "print('HiGHS version 1.16.1 Githash ae2dc9e.')")
    assert other.installed("highs_cmd") == "HiGHS_CMD"


@pytest.mark.parametrize(("version", "status"), [("2.10.3", "optimal"), ("2.10.30", "feasible")])
def test_a_cbc_on_the_path_proves_only_in_the_calibrated_version(program, version, status):
    solve = f"subprocess.run([{executable('cbc')!r}, *sys.argv[1:]], stdout=subprocess.DEVNULL)"
    program("cbc", f"import subprocess, sys; print('Version: {version} '); {solve}")
    result = run(NEAR_TIE, "mip", solver="coin_cmd")
    assert (result.status, result.objective) == (status, BEST)
    assert ("proves nothing" in result.message) == (status == "feasible")


def test_coin_cmd_gets_the_settings_of_cbc(program, tmp_path):
    record = tmp_path / "arguments"
    note = f"print(*sys.argv, file=open({str(record)!r}, 'w'), flush=True)"
    program("cbc", f"import os, sys; {note}; os.execv({executable('cbc')!r}, sys.argv)")
    assert run(NEAR_TIE, "mip", solver="coin_cmd").objective == BEST
    assert "-preprocess off -ratioGap 0" in record.read_text()
