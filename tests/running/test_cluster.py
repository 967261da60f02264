"""A real `dask scheduler` with two `dask worker` processes, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing

import pytest
from distributed import Client, LocalCluster
from running.mishaps import Mishap, assert_same, town

import flexplugin as fp
from flexplugin.simulation.running import remote
from flexplugin.simulation.running.cluster import ClusterPool

pytestmark = pytest.mark.slow

STUDY = town(2, block_days=1, draws=1)
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def until(condition):
    deadline = time.monotonic() + 300  # only so that a failure ends
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    home, processes = tmp_path_factory.mktemp("cluster"), []
    file = home / "scheduler.json"
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": str(home)}

    def start(*words):
        command = [sys.executable, "-m", "dask", *words, "--scheduler-file", file, *LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=home, env=env, start_new_session=True))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1")
        until(lambda: file.exists() and file.read_text().endswith("}"))
        with Client(json.loads(file.read_text())["address"], set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
            yield client
    finally:
        for process in processes:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return fp.simulate(STUDY, out=tmp_path_factory.mktemp("alone"), workers=1, audit=False).path


def held(client):
    return client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.tasks))


def test_inputs_go_once_and_leave_when_their_day_is_done(client, tmp_path, monkeypatch):
    sent, submit = [], client.submit

    def spy(*arguments, key):
        sent.append(key)
        return submit(*arguments, key=key)

    def progress(done, total):
        if done == total:
            until(lambda: sent[0] not in held(client) and sent[1] not in held(client))

    monkeypatch.setattr(client, "submit", spy)
    study = town(2, cases=["perfect", "bau"])
    fp.simulate(study, out=tmp_path, scheduler=client, progress=progress, audit=False)
    assert sent[1].startswith("inputs")
    assert Counter(key.split("-")[0] for key in sent) == {"warm_up": 1, "inputs": 2, "run_day": 4}
    until(lambda: not held(client))


def test_a_worker_killed_mid_run_changes_nothing(client, alone, tmp_path, monkeypatch, capsys):
    Mishap("run_day", 3, once=tmp_path / "killed").install(monkeypatch)
    before = set(client.nthreads())
    monkeypatch.chdir(tmp_path)  # where the workers are not
    fp.simulate(STUDY, out="out", scheduler=client.scheduler.address)
    assert len(before - set(client.nthreads())) == 1
    assert_same(tmp_path / "out", alone)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("library", ["flexplugin", "pandas"])
def test_a_worker_of_another_release_is_refused_before_results_are_replaced(
    client, alone, tmp_path, library
):
    (tmp_path / f"{library}-0.0.1.dist-info").mkdir()
    (tmp_path / f"{library}-0.0.1.dist-info/METADATA").write_text("Name: x\nVersion: 0.0.1\n")
    client.wait_for_workers(2, timeout=300)
    odd = list(client.nthreads())[1:]
    client.run(exec, f"import sys; sys.path.insert(0, {str(tmp_path)!r})", workers=odd)
    try:
        with pytest.raises(fp.InputError, match=rf"{odd[0]} has {library} 0\.0\.1"):
            fp.simulate(town(1), out=alone, scheduler=client, overwrite=True)
    finally:
        client.run(exec, "import sys; del sys.path[0]", workers=odd)
    assert len(fp.open_results(alone).dates) == 2


def test_a_client_that_closes_mid_run_ends_it_with_the_days_so_far(client, tmp_path):
    own = Client(client.scheduler.address, set_as_default=False)
    with own, pytest.raises(fp.SolveError, match="same command resumes"):
        fp.simulate(
            town(3), out=tmp_path, scheduler=own, progress=lambda n, _: n < 2 or own.close()
        )
    assert len(fp.open_results(tmp_path).dates) == 1


def test_tasks_that_the_scheduler_cancels_end_the_run(client):
    with closing(ClusterPool(client, lambda _: None)) as pool:
        pool.submit("task", time.sleep, 2)
        client.cancel(list(pool._sent))
        with pytest.raises(fp.SolveError, match="cancelled the tasks"):
            until(pool.collect)


def test_a_scheduler_without_workers_is_named(monkeypatch):
    monkeypatch.setattr(remote, "_PATIENCE", 0.2)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster, set_as_default=False) as empty,
        pytest.raises(fp.InputError, match="has no workers"),
    ):
        fp.simulate(town(1), scheduler=empty)


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(remote, "_PATIENCE", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(fp.InputError, match=f"Cannot reach a Dask scheduler at '{address}'"):
            fp.simulate(town(1), scheduler=address)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"scheduler": 8786}, "must be an address"),
        ({"scheduler": ""}, "must be an address"),
        ({"scheduler": "nosuch://127.0.0.1"}, "Cannot reach"),
        ({"scheduler": "nosuch://127.0.0.1", "workers": 2}, "not both"),
        ({"workers": 0}, "1 or more"),
    ],
)
def test_a_slip_in_where_to_run_is_bad_input(arguments, cause):
    with pytest.raises(fp.InputError, match=cause):
        fp.simulate(town(1), **arguments)
