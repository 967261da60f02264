"""What a reader or a built-in system delivers."""

from dataclasses import dataclass, field
from typing import Any

import pypsa

from flexplugin.inputs.forecasts.profile import Profile


@dataclass(frozen=True)
class System:
    """A network with the series and settings that come with it."""

    network: pypsa.Network
    profiles: list[Profile] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)  # study keys; the study's own win
    notes: list[str] = field(default_factory=list)  # assumptions made, shown with every run
    applied: dict[str, Any] = field(default_factory=dict)  # [system] keys that changed the network
