"""The command line. The library is imported inside each command, so that --help is instant."""

import re
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

from flexplugin.cli.estimates import show_estimate, show_round
from flexplugin.cli.options import (
    BUDGET_HELP,
    PRECISION_HELP,
    DaySelection,
    Draws,
    StudyName,
    with_shared_options,
)
from flexplugin.cli.sweeps import parse_values, show_sweep
from flexplugin.cli.terminal import (
    progress_bar,
    reporting,
    show_audit,
    show_comparison,
    show_days,
    show_page,
    show_report,
    show_starter,
    show_study,
)
from flexplugin.simulation.running.imports import import_for_good

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"flexplugin {version('flexplugin')}")
        raise typer.Exit


@app.callback()
def main(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """What forecast errors cost, and which market product helps most."""


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder, new or not.")],
) -> None:
    """Write a small, commented study that runs as it is. Overwrites nothing."""
    with reporting():
        from flexplugin.inputs.study.starter import write_starter

        show_starter(folder, write_starter(folder.expanduser()))


@app.command()
def check(study: StudyName) -> None:
    """List every problem of a study, and how well its forecasts are calibrated."""
    with reporting():
        from flexplugin.api import checks

        show_report(checks.check(study))


@app.command(context_settings={"allow_extra_args": True})
@with_shared_options()
def run(
    study: StudyName,
    out: Annotated[
        Path | None, typer.Option(help="The results folder.", show_default="results/<study>")
    ] = None,
    day_selection: DaySelection = None,
    draws: Draws = None,
    **shared: Any,
) -> None:
    """Simulate each case on each day, store and audit the results, and compare the cases.

    After an interruption, the same command resumes.
    """
    with reporting():
        import_for_good("flexplugin.api.simulator")
        import flexplugin as fp
        from flexplugin.api.checks import read_checked

        loaded = read_checked(study)
        if day_selection:
            loaded = loaded.replace(day_selection=day_selection)
        show_study(loaded)
        with progress_bar() as progress:
            out = out or Path("results", _folder_name(loaded.name))
            results = fp.simulate(loaded, draws=draws, out=out, progress=progress, **shared)
        show_comparison(results)
        show_page(results.path / "report.html")
        if shared["audit"]:
            show_audit(results._findings)


@app.command(context_settings={"allow_extra_args": True})
@with_shared_options(
    days=typer.Option(
        help="The dates or ranges that the estimate stands for.",
        show_default="those that the study lists, or all",
    )
)
def estimate(
    study: StudyName,
    precision: Annotated[str, typer.Option(metavar="SHARE", help=PRECISION_HELP)] = "0.1%",
    budget: Annotated[str, typer.Option(metavar="TIME", help=BUDGET_HELP)] = "30min",
    out: Annotated[
        Path | None,
        typer.Option(help="The results folder.", show_default="results/<study>-estimate"),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Another takes other days and draws.")] = 0,
    **shared: Any,
) -> None:
    """Estimate each case's cost and saving over all the days, with an interval.

    The same command resumes, and goes on with a finer precision or a larger budget.
    """
    with reporting():
        import_for_good("flexplugin.api.estimates")
        import flexplugin as fp
        from flexplugin.api.checks import read_checked

        loaded = read_checked(study)
        show_study(loaded)
        with progress_bar() as progress:
            results = fp.estimate(
                loaded,
                precision=precision,
                budget=budget,
                seed=seed,
                out=out or Path("results", f"{_folder_name(loaded.name)}-estimate"),
                progress=progress,
                on_round=show_round,
                **shared,
            )
        show_estimate(results)
        show_page(results.path / "report.html")
        if shared["audit"]:
            show_audit(results._findings)


@app.command(context_settings={"allow_extra_args": True})
@with_shared_options(report=typer.Option(help="Write sweep.html, and each point's report."))
def sweep(
    study: StudyName,
    values: Annotated[
        list[str],
        typer.Option(
            "--set",
            metavar="KEY=VALUES",
            help="A key and its values, like error_scale=0.5,1,2. Repeat it for every combination.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(help="The sweep's folder.", show_default="results/<study>-sweep")
    ] = None,
    day_selection: DaySelection = None,
    draws: Draws = None,
    precision: Annotated[
        str | None, typer.Option(metavar="SHARE", help=f"Estimate each point. {PRECISION_HELP}")
    ] = None,
    budget: Annotated[
        str | None, typer.Option(metavar="TIME", help=f"Estimate each point. {BUDGET_HELP}")
    ] = None,
    **shared: Any,
) -> None:
    """Run the study at several values of its keys, on the same days and draws.

    After an interruption, the same command resumes.
    """
    with reporting():
        swept = parse_values(values)
        import_for_good("flexplugin.api.sweeps")
        import pandas as pd

        import flexplugin as fp
        from flexplugin.api.checks import read_checked
        from flexplugin.api.sweeps import Sweep
        from flexplugin.outputs.report.sweep import FIGURE, TABLE

        loaded, findings, numbers = read_checked(study), {}, count(1)
        show_study(loaded)
        plan = Sweep(
            loaded,
            swept,
            days=shared.pop("days"),
            precision=precision,
            budget=budget,
            day_selection=day_selection,
            cases=shared.pop("cases"),
            draws=draws,
        )

        def at(point: Any, folder: Path | None) -> fp.Results:
            typer.echo(f"Point {next(numbers)} of {len(plan.points)}: {point}")
            with progress_bar() as progress:
                results = plan.solve(
                    point, on_round=show_round, out=folder, progress=progress, **shared
                )
            findings[str(point)] = results._findings
            return results

        out = (out or Path("results", f"{_folder_name(loaded.name)}-sweep")).expanduser()
        show_sweep(plan.run(at, out, figure=shared["report"]))
        typer.echo(f"The table is {out / TABLE}")
        show_page(out / FIGURE)
        if shared["audit"]:
            show_audit(pd.concat(findings, names=["point"]).reset_index(level=0))


def _folder_name(study: str) -> str:
    """With a code for each sign that a path would act on, so that two names never share one."""
    name = re.sub(r'[/\\:*?"<>|\x00-\x1f]', lambda sign: f"%{ord(sign[0]):02X}", study)
    return name if name.strip(".") else name.replace(".", "%2E")


@app.command("report")
def write_report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    out: Annotated[
        Path | None, typer.Option(help="The file to write.", show_default="DIR/report.html")
    ] = None,
    audit: Annotated[bool, typer.Option(help="Recheck the results for the report.")] = True,
) -> None:
    """Draw stored results as one page that works offline."""
    with reporting():
        import flexplugin as fp

        show_page(fp.Report(folder).write(out, audit=audit))


@app.command("audit")
def audit_results(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
) -> None:
    """Recheck stored results against their inputs, without the optimisation code."""
    with reporting():
        import flexplugin as fp

        show_audit(fp.open_results(folder).audit())


@app.command("days")
def choose_days(
    study: StudyName,
    days: Annotated[
        str | None,
        typer.Option(help="How many, or a pair such as 3x2.", show_default="the study's, or 6"),
    ] = None,
    day_selection: DaySelection = None,
) -> None:
    """List the study's characteristic days and their weights."""
    with reporting():
        import flexplugin as fp

        loaded = fp.Study.from_file(study)
        if day_selection:
            loaded = loaded.replace(day_selection=day_selection)
        own = loaded.days if isinstance(loaded.days, int | tuple) else 6
        show_days(fp.characteristic_days(loaded, days or own))
