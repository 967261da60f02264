"""Workers on this machine."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from running.mishaps import Mishap, spy, stored, town

import flexplugin as fp

# No guard for __main__. Every run in it would be repeated by a worker that imported it.
SCRIPT = """
import glob, os, signal, sys, psutil, flexplugin as fp
from running.mishaps import town

fp.simulate(town(1), days=["2030-01-01"])
print("distributed" in sys.modules)

def die(done, total):
    if glob.glob("out/bau/*.nc"):
        family = [psutil.Process(), *psutil.Process().children()]
        print(*{link.laddr.ip for each in family for link in each.net_connections()})
        print(*(each.pid for each in family[1:]), flush=True)
        os.kill(os.getpid(), signal.SIGKILL)

fp.simulate(town(3, block_days=2), out="out", workers=2, progress=die)
"""


# Nobody who could tidy up survives.
ALL_KILLED = """
import os, signal, psutil
from flexplugin.simulation.running.processes import Processes

processes = Processes(2)
processes.kill()
print(processes.folder, *(each.pid for each in psutil.Process().children()), sep="\\n", flush=True)
os.kill(os.getpid(), signal.SIGKILL)
"""


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def wait_for_the_end_of(pids):
    deadline = time.monotonic() + 120  # only so that a failure ends
    while any(is_running(int(pid)) for pid in pids):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_plain_script_that_is_killed_takes_its_workers_along_and_resumes(tmp_path, monkeypatch):
    (tmp_path / "script.py").write_text(SCRIPT)
    (scratch := tmp_path / "scratch").mkdir()
    env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1]), "TMPDIR": str(scratch)}
    command = [sys.executable, "-W", "ignore::FutureWarning", "script.py"]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (-signal.SIGKILL, "")
    imported, hosts, children = done.stdout.splitlines()
    assert (imported, hosts) == ("False", "127.0.0.1")
    assert len(children.split()) == 3  # two workers and the sweeper
    wait_for_the_end_of(children.split())
    assert not list(scratch.glob("flexplugin-workers-*"))
    kept, calls = stored(tmp_path / "out"), spy(monkeypatch)
    assert len(fp.simulate(town(3, block_days=2), out=tmp_path / "out", workers=1).dates) == 3
    assert kept and not set(kept) & set(calls)


def test_the_scratch_folder_goes_even_if_the_workers_are_killed_with_their_parent(tmp_path):
    env = os.environ | {"TMPDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", ALL_KILLED], env=env, stdout=subprocess.PIPE)
    folder, *children = done.stdout.decode().splitlines()
    wait_for_the_end_of(children)
    assert Path(folder).parent == tmp_path and not Path(folder).exists()


def test_a_task_that_keeps_killing_workers_fails_alone(tmp_path, monkeypatch):
    Mishap("run_day", 2).install(monkeypatch)
    others = psutil.Process().children()
    with pytest.raises(fp.SolveError, match=r"^'bau' on '2030-01-02': Its worker died.*\n.*$"):
        fp.simulate(town(2, block_days=1, cases="perfect,bau"), out=tmp_path, workers=np.int64(2))
    assert stored(tmp_path) == ["bau 3", "perfect 2", "perfect 3"]
    assert set(psutil.Process().children()) <= set(others)


def test_workers_that_cannot_start_end_the_run(monkeypatch):
    monkeypatch.setattr("flexplugin.simulation.running.worker.__name__", "nosuch")
    with pytest.raises(fp.SolveError, match=r"cannot start.*No module named nosuch"):
        fp.simulate(town(2, block_days=1), workers=2)
