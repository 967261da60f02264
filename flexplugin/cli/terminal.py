"""What the command prints."""

import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import isnan
from typing import Any

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.table import Table

from flexplugin.errors import FlexpluginWarning, InputError, SolveError

# Users' names are text, never markup.
_out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
_err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


@contextmanager
def reporting() -> Iterator[None]:
    """Show warnings as lines, and end on an error with its message and exit status."""
    # Unwind on a kill as on Ctrl-C, so that the workers end too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # libraries' notes to their callers
        warnings.simplefilter("always", FlexpluginWarning)
        warnings.showwarning = lambda message, *_, **__: _err.print(
            f"Warning: {message}", style="yellow"
        )
        try:
            yield
        except (InputError, SolveError, OSError) as error:
            _err.print(f"Error: {error}", style="red")
            raise typer.Exit(1 if isinstance(error, SolveError) else 2) from None


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line for each task in a log."""
    columns = ("Days, with warm-ups", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=_err, disable=not _err.is_terminal) as bar:
        task = bar.add_task("", total=None)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if not _err.is_terminal:
                _err.print(f"{done}/{total} days done, with warm-ups")

        yield advance


def show_study(study: Any) -> None:
    network = study.network
    _out.print(f"{study.name}: {len(network.buses)} buses, {len(network.generators)} generators")
    for note in study.notes:
        _out.print(f"Note: {note}", style="dim")


def show_days(days: Any) -> None:
    _out.print(days.to_string(index=False))


def show_comparison(results: Any) -> None:
    from flexplugin.results.comparison import too_close

    compared = results.compare()
    table = Table("Case", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in ("Cost\n$", "Over\nperfect", "Lost load\nMWh", "Curtailed\nMWh"):
        table.add_column(heading, justify="right", no_wrap=True)
    for heading in ("Solver gap\n$", "Widest\ngap"):
        table.add_column(heading, justify="right", no_wrap=True)
    for case, row in compared.iterrows():
        table.add_row(
            case,
            f"{row.total_cost:,.0f}",
            "" if isnan(row.perfect_gap) else f"{row.perfect_gap:.3%}",
            f"{row.shed_mwh:,.1f}",
            f"{row.curtailed_mwh:,.0f}",
            f"{row.solver_gap_cost:,.0f}",
            f"{row.solver_gap:.3%}",
        )
    simulated, weight = len(results.dates), compared["days"].iloc[0]
    _out.print(f"\nTotals over {weight:g} days, from {simulated} simulated")
    _out.print(table, soft_wrap=False)
    for one, other in too_close(compared):
        _out.print(
            f"{one} and {other} cannot be told apart: they differ by less than the solver gap."
        )
    _out.print(f"Results are in {results.path}")
