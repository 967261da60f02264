"""Name each unit's carrier from its Unit Type and Fuel."""

import re

import pandas as pd

from flexplugin.inputs.readers.table import Table

_GAS = r".*\| (g$|ng|natural gas|gas)\b"
_OIL = r".*\| (o$|oil|dfo|rfo)\b"

# Patterns for "unit type | fuel", in lower case. The first that fits wins.
# Prescient's fuels are single letters.
_CARRIERS = {
    "battery": r"batter|^storage",
    "wind": r"wind|\| w$",
    "csp": r"^csp|solar thermal",
    "solar": r"pv\b|solar|\| s$",
    "hydro": r"hydro|^ror|\| h$",
    "nuclear": r"nuclear|\| n$",
    "synchronous_condenser": r"^sync",
    "coal": r"coal|\| c$",
    "petroleum_coke": r"coke",
    "biomass": r"biomass",
    "oil": _OIL,
    "gas_cc": rf"(^cc|combined cycle){_GAS}",
    "gas_ct": rf"(^ct|combustion turbine){_GAS}",
    "gas_engine": rf"engine{_GAS}",
    "gas_steam": rf"steam{_GAS}",
    "gas_other": rf"other gases|{_GAS}",
}


def carriers(table: Table) -> pd.Series:
    kinds = (table.text("Unit Type") + " | " + table.text("Fuel", "")).str.lower()
    return kinds.map({kind: _carrier(kind) for kind in kinds.unique()})


def _carrier(kind: str) -> str:
    return next((name for name, fit in _CARRIERS.items() if re.search(fit, kind)), "other")
