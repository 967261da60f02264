"""The options that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

Command = Callable[..., None]

StudyName = Annotated[
    str,
    typer.Argument(
        metavar="STUDY",
        help="A study file, its folder, or a built-in: ercot-like, ieee14, ieee24, ieee118.",
    ),
]
DaySelection = Annotated[
    str | None,
    typer.Option(help="How to choose days: k-means or merit-order.", show_default="the study's"),
]
Draws = Annotated[
    int | None, typer.Option(min=0, help="Other outcomes to replay each day against.")
]
PRECISION_HELP = "Half the width of each saving's 95 % interval, as a share of the baseline's cost."
BUDGET_HELP = "CPU time over all workers, like 30min or 4h, or none."

_DAYS_HELP = (
    "Dates, ranges (2018-07-01/2018-07-07) or a number of characteristic days. "
    "Separate with commas, or repeat the option."
)
_CASES_HELP = "Any of perfect, bau, reserve, fa, stochastic and the study's variants."
_WORKERS = typer.Option(min=1, help="Local worker processes.", show_default="all cores")
_SCHEDULER = typer.Option(
    metavar="ADDRESS", help="A Dask scheduler to use in place of local workers."
)
_OVERWRITE = typer.Option("--overwrite", help="Replace results of other inputs in the folder.")
# Of every command that solves: each one's type, option and default.
_SHARED: dict[str, tuple[Any, Any, Any]] = {
    "days": (list[str] | None, typer.Option(help=_DAYS_HELP), None),
    "cases": (list[str] | None, typer.Option(help=_CASES_HELP), None),
    "workers": (int | None, _WORKERS, None),
    "scheduler": (str | None, _SCHEDULER, None),
    "overwrite": (bool, _OVERWRITE, False),
    "audit": (bool, typer.Option(help="Recheck the stored results."), True),
    "report": (bool, typer.Option(help="End by writing report.html."), True),
}


def with_shared_options(**reworded: Any) -> Callable[[Command], Command]:
    """The command gets them as `**shared`, in the form that the Python functions take."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    added = [inspect.Parameter("context", keyword, annotation=typer.Context)]
    for name, (kind, option, default) in _SHARED.items():
        annotation = Annotated[kind, reworded.get(name, option)]  # type: ignore[valid-type]
        added.append(inspect.Parameter(name, keyword, default=default, annotation=annotation))

    def decorate(command: Command) -> Command:
        @wraps(command)
        def whole(context: typer.Context, **given: Any) -> None:
            command(**given | _days_and_cases(given["days"], given["cases"], context.args))

        *own, _ = inspect.signature(command).parameters.values()
        whole.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        whole.__annotations__ = {each.name: each.annotation for each in (*own, *added)}
        return whole

    return decorate


def _days_and_cases(
    days: list[str] | None, cases: list[str] | None, extra: list[str]
) -> dict[str, str | None]:
    """`--cases bau fa` and `--days 2018-03-26 2018-10-22` leave their later words over."""
    for word in extra:
        option = days if word[:1].isdigit() else cases
        if not option:
            raise typer.BadParameter(f"'{word}' belongs to no option.")
        option.append(word)
    return {"days": ",".join(days) if days else None, "cases": ",".join(cases) if cases else None}
