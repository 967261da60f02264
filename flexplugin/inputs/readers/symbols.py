"""Read `$15` and `40%`, in the columns where they can mean only one thing."""

import re

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats

_CURRENCY = re.compile(r"\s*([$€£¥])\s*")
_MONEY = re.compile(r"cost|price|[$€£¥]|^vom$", re.IGNORECASE)
_IN_PERCENT = re.compile(r"%|percent|round ?trip efficiency", re.IGNORECASE)
_SHARE = re.compile(
    r"[_ ]pu\b|^efficiency|^ramp_limit|^standing_loss|outage.rate|^for$|^output_pct", re.IGNORECASE
)
_THOUSANDS = re.compile(r"[-(]*[1-9]\d{0,2}(,\d{3})+\)?")


def without_symbols(cells: pd.DataFrame, file: str) -> tuple[pd.DataFrame, Floats | float]:
    """The cells without the symbols that fit their columns, and what to divide each by."""
    # A file like generators-marginal_cost.csv has one attribute, under its components' names.
    attribute = re.search(r"[a-z]-([a-z0-9_]+)\.csv$", file)
    shared = attribute and (_MONEY.search(attribute[1]) or _SHARE.search(attribute[1]))
    bare, divisors = None, np.ones(cells.shape)
    for at, header in enumerate(map(str, cells.columns)):
        meaning = attribute[1] if attribute and shared else header
        if not any(kind.search(meaning) for kind in (_MONEY, _IN_PERCENT, _SHARE)):
            continue
        bare = cells.astype(object).to_numpy(copy=True) if bare is None else bare
        if _IN_PERCENT.search(meaning) or _SHARE.search(meaning):
            signed = np.array(
                [bool(re.search(r"\d\s*%\s*$", str(cell))) for cell in bare[:, at]], bool
            )
            bare[signed, at] = [cell.strip().removesuffix("%") for cell in bare[signed, at]]
            divisors[signed, at] = 1 if _IN_PERCENT.search(meaning) else 100
        elif len(set(_CURRENCY.findall(" ".join(map(str, [header, *bare[:, at]]))))) == 1:
            bare[:, at] = [_amount(cell) for cell in bare[:, at]]
    if bare is None:
        return cells, 1.0
    return pd.DataFrame(bare, cells.index, cells.columns, dtype=object), divisors


def _amount(cell: object) -> object:
    if not isinstance(cell, str) or len(symbols := _CURRENCY.findall(cell)) != 1:
        return cell
    before, _, after = _CURRENCY.split(cell)
    if re.search(r"\d", before) and re.search(r"\d", after):
        return cell
    if (text := (before + after).strip()) == "-":  # an accountant's zero
        return "0"
    return (
        text.replace(",", "") if symbols != ["€"] and after and _THOUSANDS.fullmatch(text) else text
    )
