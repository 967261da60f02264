"""pandapower networks, read without importing pandapower."""

from flexplugin.readers.pandapower.net import read_pandapower
from flexplugin.readers.pandapower.tables import Net

__all__ = ["Net", "read_pandapower"]
