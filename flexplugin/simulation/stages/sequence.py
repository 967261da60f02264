"""The stages of a day, in the order in which they run."""

from flexplugin.simulation.stages.convergence_bidding import ConvergenceBidding
from flexplugin.simulation.stages.day_ahead_market import DayAheadMarket
from flexplugin.simulation.stages.economic_dispatch import EconomicDispatch
from flexplugin.simulation.stages.forced_outages import UnitTrips
from flexplugin.simulation.stages.mitigation import Mitigation
from flexplugin.simulation.stages.portfolio_calls import PortfolioCalls
from flexplugin.simulation.stages.real_time_commitment import RealTimeCommitment
from flexplugin.simulation.stages.reliability_commitment import (
    DayAheadRUC,
    EveningRUC,
    HourlyRUC,
)
from flexplugin.simulation.stages.relief_auctions import ReliefAuctions
from flexplugin.simulation.stages.stage import DayAheadStage, RealTimeStage
from flexplugin.simulation.stages.stochastic_commitment import StochasticCommitment

DAY_AHEAD: list[type[DayAheadStage]] = [
    StochasticCommitment,
    DayAheadMarket,
    Mitigation,
    ConvergenceBidding,
    DayAheadRUC,
]
REAL_TIME: list[type[RealTimeStage]] = [
    EveningRUC,
    UnitTrips,
    ReliefAuctions,
    PortfolioCalls,
    HourlyRUC,
    RealTimeCommitment,
    EconomicDispatch,
]
