"""Status, starts and stops: three binaries, with minimum times as sums of starts and stops."""

from dataclasses import dataclass

import numpy as np

from flexplugin.arrays import Bools, Floats
from flexplugin.market.window import Window
from flexplugin.solving.expression import Expr
from flexplugin.solving.program import Program


@dataclass(frozen=True)
class Commitment:
    """All are (time, unit)."""

    status: Expr
    start: Expr
    stop: Expr


def define_commitment(program: Program, window: Window) -> Commitment:
    least, most = status_bounds(window)
    status = program.variables("Generator-status", most * 1.0, least * 1.0, integer=True)
    was_least, was_most = (np.vstack([window.state.status, b[:-1]]) for b in (least, most))
    changes = np.ones(least.shape, dtype=bool)
    changes[0] = not window.free_start
    # With the status whole, the rows below leave starts and stops no fractional value.
    start, stop = (
        program.variables(f"Generator-{name}", (can & changes) * 1.0, (must & changes) * 1.0)
        for name, can, must in (
            ("start_up", most & ~was_least & (window.may_start | least), least & ~was_most),
            ("shut_down", was_most & ~least & (window.may_stop | ~most), was_least & ~most),
        )
    )
    commitment = Commitment(status, start, stop)
    link_transitions(program, window, commitment)
    units = window.grid.generators
    program.charge("start_up", start * units.hot_cost + stop * units.stop_cost)
    charge_colder_starts(program, window, commitment)
    return commitment


def status_bounds(window: Window) -> tuple[Bools, Bools]:
    """Where units must be on, and where they may be. An earlier stage's decision comes first."""
    grid, state, units = window.grid, window.state, window.grid.generators
    least = grid.full(~units.committable | units.must_run).copy()
    most = grid.full(units.p_min <= units.p_max + 1e-6).copy()
    if not window.free_start:
        least |= still_serving(window, state.status, units.min_up)
        most &= ~still_serving(window, ~state.status, units.min_down)
        least[0] |= state.status & (state.output > units.stop_limit + 1e-5)
    least &= most
    if window.held_on is not None and window.held_off is not None:
        least = (least | window.held_on) & ~window.held_off
        most = (most | window.held_on) & ~window.held_off
    return least, most


def still_serving(window: Window, which: Bools, minimum: Floats) -> Bools:
    """(time, unit): a minimum time that began before the window has not run out."""
    step = np.arange(len(window.grid.times))[:, None]
    return which & (step < window.grid.steps_in(minimum - window.state.hours))


def link_transitions(program: Program, window: Window, commitment: Commitment) -> None:
    grid, units = window.grid, window.grid.generators
    status, start, stop = commitment.status, commitment.start, commitment.stop
    free = status.terms.any(axis=0)
    if not free.any():
        return
    before = status.previous(status[0] if window.free_start else window.state.status * 1.0)
    program.constrain("Generator-com-transition", status - before - start + stop, 0, 0)
    up, down = (np.maximum(grid.steps_in(hours), 1) for hours in (units.min_up, units.min_down))
    program.constrain("Generator-com-up-time", start.trailing(up) - status, upper=0, where=free)
    program.constrain("Generator-com-down-time", stop.trailing(down) + status, upper=1, where=free)


def charge_colder_starts(program: Program, window: Window, commitment: Commitment) -> None:
    """A start pays each further step of cost unless the unit stopped recently enough."""
    grid, state, units = window.grid, window.state, window.grid.generators
    for name, extra, after in (
        ("warm", units.warm_cost - units.hot_cost, units.warm_after),
        ("cold", units.cold_cost - units.warm_cost, units.cold_after),
    ):
        payable = (commitment.start.terms > 0) & (extra > 0) & np.isfinite(after)
        if not payable.any():
            continue
        payable &= ~still_serving(window, ~state.status, np.where(np.isfinite(after), after, 0))
        recent = commitment.stop.trailing(np.maximum(grid.steps_in(after) - 1, 0)).previous()
        colder = program.variables(f"Generator-start_up-{name}", payable * 1.0)
        short = commitment.start - recent - colder
        program.constrain(f"Generator-start_up-{name}", short, upper=0, where=payable)
        program.charge("start_up", colder * extra)
