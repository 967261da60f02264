"""What the model takes as PyPSA does, though that is seldom what a network's author means."""

from typing import Any

import numpy as np

from flexplugin.errors import listed
from flexplugin.grid.table import ComponentTable


def gaining_links(network: Any) -> list[str]:
    """A link's efficiency also scales a negative flow, so that its loss becomes a gain."""
    links = ComponentTable(network, "Link", network.snapshots)
    efficiency = links.series("efficiency", 1)
    backwards = (links.series("p_min_pu", 0) < 0) & (links.optional("p_nom", 0) > 0)
    gaining = np.any(backwards & (efficiency > 0) & (efficiency < 1), axis=0)
    sentence = (
        f"Link {listed(links.names[gaining])} makes energy when it runs backwards, as in PyPSA, "
        "since its efficiency is below 1. For a loss both ways, give a link for each direction."
    )
    return [sentence] if gaining.any() else []
