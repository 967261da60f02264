"""Run one side of a benchmark in a child process, and report what it took.

This process imports nothing large: on Linux a child's peak memory starts from its parent's.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

OURS = "flexplugin"
Figures = dict[str, Any]
USAGE = {"cpu": "CPU s:,.1f", "wall": "Wall s:,.1f", "memory": "Peak MB:,.0f"}

_SIDES = Path(__file__).parent / "sides"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_RSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10


def parser(description: str | None, peer: str | None, gap: float) -> argparse.ArgumentParser:
    """The options that all benchmarks share. A `peer` has its own Python, and can run alone."""
    options = argparse.ArgumentParser(description=description)
    sides = [OURS, peer] if peer else [OURS]
    options.add_argument("--only", choices=sides, help="run one side alone")
    options.add_argument("--gap", type=float, default=gap, help=f"of both sides (default {gap})")
    options.add_argument("--out", type=Path, help="for logs and results (default: a new folder)")
    if peer:
        options.add_argument("--peers", metavar="PYTHON", help="the Python that has the peer")
    return options


def find_peer(asked: argparse.Namespace, peer: str) -> None:
    """Without --peers, look in this Python. If the peer is not there, our side runs alone."""
    if not asked.peers and not asked.only and find_spec(peer) is None:
        print(f"Skipping {peer}, which is not installed. Give --peers.")
        asked.only = OURS
    asked.peers = asked.peers or sys.executable


def data_folder(name: str) -> Path:
    folder = Path(os.environ.get("FLEXPLUGIN_DATA", ""), name).expanduser()
    if "FLEXPLUGIN_DATA" not in os.environ or not folder.is_dir():
        sys.exit(f"Set FLEXPLUGIN_DATA to the folder that holds {name}/.")
    return folder.resolve()


def out_folder(asked: Path | None) -> Path:
    folder = (asked or Path(tempfile.mkdtemp(prefix="flexplugin-benchmark-"))).resolve()
    print(f"Logs and results go to {folder}", flush=True)
    return folder


def measure(side: str, job: Mapping[str, Any], out: Path, python: str = sys.executable) -> Figures:
    """The figures that a script in sides/ reports, with the usage of its whole process."""
    out.mkdir(parents=True, exist_ok=True)
    figures, log = out / "figures.json", out / "log.txt"
    figures.unlink(missing_ok=True)
    script = str(_SIDES / f"{side}.py")
    _run([python, script], log)  # only its imports, so that neither side pays to compile them
    began = time.perf_counter()
    usage = _run([python, script, json.dumps({**job, "out": out}, default=str)], log)
    wall = time.perf_counter() - began
    found = json.loads(figures.read_text()) | {
        "cpu": usage.ru_utime + usage.ru_stime,
        "wall": wall,
        "memory": usage.ru_maxrss / _RSS_PER_MB,
    }
    figures.write_text(json.dumps(found, indent=1))
    return found


def _run(command: list[str], log: Path) -> resource.struct_rusage:
    environment = os.environ | _ONE_THREAD | {"PYTHONDONTWRITEBYTECODE": ""}
    with log.open("w") as stream:
        try:
            child = subprocess.Popen(command, stdout=stream, stderr=stream, env=environment)
        except OSError as error:
            sys.exit(f"{command[0]} cannot be run: {error.strerror}.")
        _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        ending = "\n".join(log.read_text(errors="replace").splitlines()[-5:])
        sys.exit(f"{command[1]} failed with status {child.returncode}. {log} ends:\n{ending}")
    return usage


def require_same_solver(sides: Sequence[Figures]) -> None:
    versions = sorted({side["highs"] for side in sides})
    if len(versions) > 1:
        sys.exit(f"The sides ran HiGHS {' and '.join(versions)}. Install one highspy for both.")
    print(f"\nHiGHS {versions[0]}, one thread.")


def print_table(rows: Mapping[str, Figures], columns: Mapping[str, str]) -> None:
    """A Markdown table. Each column maps a figure's key to "Heading:format"."""
    headings, formats = zip(*(column.split(":") for column in columns.values()), strict=True)
    lines = [["", *headings]]
    for name, row in rows.items():
        cells = zip(columns, formats, strict=True)
        lines.append([name, *(format(row[key], spec) if key in row else "" for key, spec in cells)])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    print()
    for first, *rest in lines:
        print("|", " | ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]), "|")
    print()


def verdict(claim: str, target: str, met: bool) -> None:
    print(f"{claim} (target: {target}): {'met' if met else 'MISSED'}")
