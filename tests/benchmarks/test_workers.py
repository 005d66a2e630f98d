"""Real processes: worker pools, Ctrl-C, kills, and a Dask cluster on 127.0.0.1."""

import json
import os
import signal
import socket
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE
from types import ModuleType

import psutil
import pytest

from benchmarks import compare
from benchmarks.episodes.spec import parse_planner
from benchmarks.experiments.jobs import EpisodeJob
from benchmarks.experiments.workers import start_workers
from sar_gym import load_scenario
from sar_gym.io.install import install_command
from tests.benchmarks.commands import outcomes, refusal, rows, started, wait_for

PLANNERS = "random,mine:lucky,mine:Gated"
BENCH = f"bench --scenario small --planners {PLANNERS} --episodes 4 --no-bound --out out"

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture
def expected(home):
    """What one process gets, with no interruption. From here on, `Gated` waits."""
    compare(PLANNERS, "small", episodes=4, jobs=1, bound=False, out="alone")
    (home / "gate").touch()
    return outcomes("alone")


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    options = {"n_workers": 1, "threads_per_worker": 1, "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(**local, **options) as cluster:
        yield cluster


def greedy_jobs(count):
    scenario, greedy = load_scenario("small"), parse_planner("greedy")
    return [EpisodeJob("small", scenario, None, greedy, seed) for seed in range(count)]


def waiting(folder="."):
    """The processes that are in the middle of an episode."""
    return [int(path.name.partition("-")[2]) for path in Path(folder).glob("waiting-*")]


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize("stop", ["ctrl-c", "kill"])
def test_a_stopped_run_leaves_no_worker_and_resumes(home, expected, stop):
    for ours in ("planners", "benchmarks"):
        (home / ours).mkdir()
        (home / ours / "__init__.py").write_text("raise SystemExit('the wrong package')")
    with started("sar-gym", f"{BENCH} --jobs 2", stderr=PIPE, start_new_session=True) as run:
        wait_for(lambda: len(waiting()) == 2 or run.poll() is not None)
        wait_for(lambda: len(rows("out/episodes.csv")) >= 6)
        if stop == "kill":
            run.kill()
        else:
            os.killpg(run.pid, signal.SIGINT)  # as a terminal does
            complaint = run.communicate()[1]
            assert run.returncode == 130
            assert "the same command resumes" in complaint
            assert "Traceback" not in complaint
        wait_for(lambda: all(map(has_ended, waiting())), patience=60)
    kept = rows("out/episodes.csv")
    assert len(kept) < len(expected)
    (home / "gate").unlink()
    compare(PLANNERS, "small", episodes=4, jobs=1, bound=False, out="out")
    assert outcomes("out") == expected
    assert all(row in rows("out/episodes.csv") for row in kept)


def test_a_planner_that_kills_its_process_fails_that_episode_alone(home):
    comparison = compare("mine:Crashes", "small", episodes=2, jobs=2, bound=False)
    assert [result.finished for result in comparison.results] == [True, False]
    assert "process died" in comparison.results[1].error


@pytest.mark.parametrize("on_cluster", [False, True])
def test_a_planner_that_cannot_reach_the_workers_is_refused(on_cluster, request, monkeypatch):
    where = {"jobs": 2}
    if on_cluster:
        where = {"cluster": request.getfixturevalue("cluster").scheduler_address}
    only_here = ModuleType("only_here")
    exec("def act(observation): return 0", vars(only_here))
    monkeypatch.setitem(sys.modules, "only_here", only_here)
    with pytest.raises(ValueError, match="cannot load a planner: No module named 'only_here'"):
        compare(only_here.act, "small", episodes=1, bound=False, **where)
    lock = threading.Lock()
    with pytest.raises(ValueError, match=r"cannot be pickled.*lock"):
        compare(lambda _: int(lock.locked()), "small", episodes=1, bound=False, **where)


def test_a_worker_without_sar_gym_is_named(home, cluster):
    with cluster.get_client() as client:
        client.run(exec, "import sys; sys.modules['benchmarks'] = None")
    command = f"bench --planners greedy --episodes 1 --cluster {cluster.scheduler_address}"
    with started("sar-gym", command, stderr=PIPE) as run:
        assert "on every worker" in run.communicate(timeout=120)[1]
    assert run.returncode == 2


def test_a_cluster_keeps_no_result_that_it_would_have_to_play_again(cluster):
    with start_workers(cluster=cluster.scheduler_address) as workers:
        records = workers(greedy_jobs(2))
        assert {next(records).seed, next(records).seed} == {0, 1}
        wait_for(lambda: not cluster.scheduler.tasks, patience=60)


def test_a_scheduler_that_is_lost_between_two_batches_is_named(cluster):
    with start_workers(cluster=cluster.scheduler_address) as workers:
        cluster.close()
        with pytest.raises(ConnectionError, match="Lost the scheduler"):
            next(workers(greedy_jobs(1)))


def test_a_cluster_that_loses_a_worker_gives_the_same_results(home, expected):
    pytest.importorskip("distributed")
    quiet = {"stdout": DEVNULL, "stderr": DEVNULL}
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    with ExitStack() as stack:
        scheduler = f"scheduler {local} --port 0 --scheduler-file dask.json"
        stack.enter_context(started("dask", scheduler, **quiet))
        address = wait_for(scheduler_address)
        # The workers have a folder of their own, with no copy of mine.py.
        (home / "node").mkdir()
        (home / "gate").rename(home / "node/gate")
        worker = f"worker {address} {local} --nthreads 1 --no-nanny --local-directory ."
        workers = [stack.enter_context(started("dask", worker, cwd="node", **quiet)) for _ in "ab"]
        run = stack.enter_context(started("sar-gym", f"{BENCH} --cluster {address}", stdout=PIPE))
        busy = psutil.Process(wait_for(lambda: waiting("node"))[0]).parent()
        next(worker for worker in workers if worker.pid == busy.pid).kill()
        (home / "node/gate").unlink()
        assert "mine:Gated" in run.communicate(timeout=240)[0]
    assert outcomes("out") == expected


def scheduler_address():
    with suppress(OSError, ValueError):
        return json.loads(Path("dask.json").read_text())["address"]
    return None


def test_a_cluster_that_cannot_be_used_is_refused(home, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("benchmarks.experiments.workers._CONNECT_TIMEOUT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        command = f"{BENCH} --cluster tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "No Dask scheduler answers" in refusal(command)
        assert "not both" in refusal(f"{command} --jobs 2")
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert install_command("cluster") in refusal(command)
    assert not (home / "out").exists()
