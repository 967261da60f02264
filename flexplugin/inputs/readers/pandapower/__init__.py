"""pandapower networks, read without importing pandapower."""

from flexplugin.inputs.readers.pandapower.net import read_pandapower
from flexplugin.inputs.readers.pandapower.tables import Net

__all__ = ["Net", "read_pandapower"]
