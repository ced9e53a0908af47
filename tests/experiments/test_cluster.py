"""A real Dask scheduler and workers, on loopback."""

import json
import os
import platform
import random
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import bnb
from bnb.search import Limits
from experiments.proofs.cluster import ClusterPool
from experiments.proofs.turns import WARM_UP, Setup
from tests.support import is_gone, lines_of, rows_of, wait_until

pytest.importorskip("distributed")

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

# Says where it was loaded from and who started it; the first run to get there stalls.
METHOD = """
    import os, time
    from helper import plain

    def solve(instance, shared):
        try:
            with open(shared + "/stalled", "x") as file:
                print(os.getpid(), os.getppid(), file=file)
            time.sleep(300)
        except FileExistsError:
            result = plain(instance)
            result.message = __file__
            return result
"""


@pytest.fixture
def scheduler(launch, tmp_path_factory):
    home = tmp_path_factory.mktemp("cluster")
    process = launch(
        "-m", "dask", "scheduler", *LOOPBACK, "--port=0", "--scheduler-file=address.json", cwd=home, **QUIET
    )
    wait_until(lambda: lines_of(home / "address.json")[-1:] == ["}"])
    return process, json.loads((home / "address.json").read_text())["address"], home


@pytest.fixture
def start_worker(launch, scheduler):
    _, address, home = scheduler
    flags = [*LOOPBACK, "--nthreads=1", "--no-nanny", f"--local-directory={home}"]
    return lambda: launch("-m", "dask", "worker", address, *flags, cwd=home, **QUIET)


@pytest.fixture
def cluster(scheduler, start_worker):
    return scheduler[1], {process.pid: process for process in (start_worker(), start_worker())}


def test_a_study_survives_the_death_of_a_worker(cli, cluster, launch, write, tmp_path):
    address, workers = cluster
    write("code/mine.py", METHOD)
    write("code/helper.py", "import bnb\ndef plain(instance): return bnb.from_order(instance, range(5))")
    write("program.py", """import os; print('{"status": "unknown", "message": "%s"}' % os.getcwd())""")
    cli("generate", "chu", "--jobs=5", "--count=4", "--out=four.jsonl")
    methods = [
        f"code/mine.py:solve,shared={tmp_path}",
        f"command,run={sys.executable} program.py",
        "enumeration",
    ]
    command = ["compare", "four.jsonl", *(f"--method={method}" for method in methods), "--out=out"]
    study = launch("-m", "experiments", *command, f"--scheduler={address}", stdout=subprocess.DEVNULL)

    (stalled,) = wait_until(lambda: lines_of("stalled"))
    solver, worker = map(int, stalled.split())
    workers[worker].kill()
    assert study.wait(timeout=180) == 0
    wait_until(lambda: is_gone(solver))

    rows = rows_of("out/runs.csv")
    assert [row["status"] for row in rows] == ["feasible", "unknown", "optimal"] * 4
    assert {row["host"] for row in rows} == {platform.node()}
    assert not any(Path(row["message"]).is_relative_to(tmp_path) for row in rows), "the sources must travel"
    assert cli(*command).code == 0
    assert len(lines_of("out/runs.jsonl")) == 12, "the same study, on a cluster or not"


def test_a_proof_survives_the_death_of_all_its_workers(cluster, start_worker, launch, tmp_path):
    address, workers = cluster
    shop = bnb.generate.flow_shop(jobs=30, machines=15, seed=2)
    (tmp_path / "a.json").write_text(json.dumps(shop.to_dict()))
    command = ["solve", "a.json", "--json", "--time-limit=600", "--checkpoint=kept", f"--scheduler={address}"]
    proof = launch("-m", "experiments", *command, stdout=subprocess.PIPE)
    wait_until(lambda: len(lines_of(tmp_path / "kept/proof.journal")) > 1)
    assert proof.poll() is None
    for worker in workers.values():
        worker.kill()
        start_worker()
    result = json.loads(proof.communicate(timeout=600)[0])
    assert (result["status"], result["objective"]) == ("optimal", 2519)


@pytest.mark.filterwarnings("ignore:the cluster has no workers yet")
def test_each_worker_of_a_proof_stays_in_its_process(cluster):
    address, processes = cluster
    setup = Setup.new(bnb.read("ta001"), Limits(), {}, 0)
    with closing(ClusterPool(setup, address, take=lambda *_: os.getpid())) as pool:
        wait_until(lambda: not pool.finished(0.1) and len(pool.workers()) == 2)
        answers = []
        for turn in range(1, 11):
            for worker in random.Random(turn).sample(sorted(pool.workers()), 2):
                pool.submit(worker, WARM_UP)
            while len(answers) < 2 * turn:
                answers += pool.finished(1)
    assert sorted(process for _, process in set(answers)) == sorted(processes)


@pytest.mark.slow
def test_a_frozen_worker_doesnt_keep_the_result_back(cluster, launch, tmp_path):
    address, workers = cluster
    command = ["solve", "ta051", "--json", "--time-limit=600", "--checkpoint=kept", f"--scheduler={address}"]
    proof = launch("-m", "experiments", *command, stdout=subprocess.PIPE)
    wait_until(lambda: len(lines_of(tmp_path / "kept/proof.journal")) > 2)
    next(iter(workers.values())).suspend()
    proof.send_signal(signal.SIGINT)
    assert json.loads(proof.communicate(timeout=120)[0])["status"] == "feasible"


@pytest.mark.parametrize("command", ["compare ta001 --method=enumeration --out=out", "solve ta001"])
def test_a_scheduler_that_goes_away_gets_one_line(scheduler, launch, command):
    process, address, _ = scheduler
    command = [*command.split(), f"--scheduler={address}"]
    study = launch("-m", "experiments", *command, stderr=subprocess.PIPE, text=True)
    assert "no workers yet" in study.stderr.readline()
    process.kill()
    assert study.stderr.read() == f"error: --scheduler {address}: the connection to the scheduler was lost\n"
    assert study.wait(timeout=60) == 2
