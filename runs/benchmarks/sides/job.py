"""How a side takes its job from `measure.py`, and hands back its figures."""

import json
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import highspy

Job = SimpleNamespace
Figures = dict[str, Any]


def serve(side: Callable[[Job], Figures]) -> None:
    """Without a job, the script has done its imports and ends."""
    if not sys.argv[1:]:
        return
    job = Job(**json.loads(sys.argv[1]))
    job.out = Path(job.out)
    use_one_thread()
    figures = side(job) | {"highs": version("highspy")}
    (job.out / "figures.json").write_text(json.dumps(figures, default=float))


def use_one_thread() -> None:
    """The first run of HiGHS sizes the pool of threads for the whole process."""
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.run()
