"""The hours that the day-ahead stages decide, as they are forecast."""

from flexplugin.grid.state import State
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.inputs.timeline.outages import tripped
from flexplugin.model.market.window import StorageTarget, Window
from flexplugin.simulation.stages.envelope import can_run, derated


def before_the_day(inputs: DayInputs, state: State) -> tuple[DayInputs, State]:
    """Both, given the outages that have begun by then."""
    inputs, out = inputs.with_outages(-1)
    return inputs, tripped(inputs.grid, state, out[0])


def market_window(inputs: DayInputs, state: State) -> Window:
    grid = inputs.with_forecast(inputs.grid, inputs.outlook.central).coarsened(inputs.per_hour)
    lost_load, cyclic = inputs.settings.penalties.lost_load, grid.storage.cyclic
    # Cyclic storage ends the horizon as it began, unless that would cost load.
    refill = StorageTarget(state.energy * cyclic, cyclic * lost_load / 2, 0.0 * cyclic)
    return Window(
        *derated(grid, state, can_run(grid)),
        target=refill if cyclic.any() else None,
        free_start=inputs.warms_up,
    )
