"""One case of a study as a user runs it, with the time of each stage."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from job import Figures, Job, serve

from flexplugin import Study, simulate
from flexplugin.simulation.running import runner, tasks

SECONDS: Counter[str] = Counter()


def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
    def run(*args: Any) -> Any:
        began = time.process_time()
        result = function(*args)
        SECONDS[stage] += time.process_time() - began
        return result

    return run


def run(job: Job) -> Figures:
    runner.warm_up = timed("warm_up", runner.warm_up)
    tasks.plan_day = timed("day_ahead", tasks.plan_day)
    tasks.operate_day = timed("real_time", tasks.operate_day)
    study = Study.from_file(job.study).replace(**job.keys)
    simulate(
        study,
        days=job.days,
        cases=[job.case],
        out=job.out / "run",
        workers=1,
        overwrite=True,
        report=False,
    )
    return dict(SECONDS)


if __name__ == "__main__":
    serve(run)
