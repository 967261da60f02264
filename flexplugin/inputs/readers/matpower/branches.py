"""A case's lines, transformers and DC lines."""

import numpy as np
import pandas as pd

from flexplugin.errors import listed
from flexplugin.inputs.readers.matpower.tables import Fields, costs, refuse
from flexplugin.inputs.readers.offers import cost_columns

_TIE = 1e-6  # per unit: a reactance that holds two buses at nearly one angle


def read_branches(
    branch: pd.DataFrame, v_nom: pd.Series, base: float, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Lines in ohms, and transformers per unit of their rating."""
    branch = branch.rename(index="branch {}".format)
    if len(ties := branch.index[(branch.BR_X == 0) & branch.active]):
        notes.append(f"{listed(ties)}: a reactance of zero is taken as {_TIE:f} per unit.")
        branch.loc[ties, "BR_X"] = _TIE
    kv, tap = branch.F_BUS.map(v_nom), branch.TAP.replace(0, 1)
    rating = _ratings(branch, base / (branch.BR_X * tap).abs(), notes)
    common = pd.DataFrame({"bus0": branch.F_BUS, "bus1": branch.T_BUS, "active": branch.active})

    def scaled(factor: pd.Series) -> pd.DataFrame:
        return common.assign(r=branch.BR_R * factor, x=branch.BR_X * factor, b=branch.BR_B / factor)

    lines = scaled(kv**2 / base).assign(s_nom=rating, carrier="AC")
    s_nom = rating.replace(np.inf, base)
    transformers = scaled(s_nom / base).assign(
        s_nom=s_nom, s_max_pu=rating / s_nom, tap_ratio=tap, phase_shift=branch.SHIFT, model="pi"
    )
    is_line = (tap == 1) & (branch.SHIFT == 0) & (kv == branch.T_BUS.map(v_nom))
    return lines[is_line], transformers[~is_line]


def read_links(fields: Fields, dcline: pd.DataFrame) -> pd.DataFrame:
    refuse("dcline", ~(dcline.PMIN <= dcline.PMAX), "PMIN is above PMAX")
    p_nom = np.maximum(dcline.PMIN.abs(), dcline.PMAX.abs())
    refuse("dcline", np.isinf(p_nom), "give it a finite PMIN and PMAX")
    priced = costs(fields, "dclinecost", dcline.index).cost
    chords = [
        cost_columns(f"dcline {row}", priced[row], dcline.PMIN[row], dcline.PMAX[row])
        for row in dcline.index
    ]
    curved = pd.Series([bool(curve) for _, _, curve in chords], dcline.index, bool)
    refuse("dclinecost", curved, "only a cost in proportion to the flow is supported")
    columns = {
        "bus0": dcline.F_BUS,
        "bus1": dcline.T_BUS,
        "active": dcline.active,
        "carrier": "DC",
        "p_nom": p_nom,
        "p_min_pu": (dcline.PMIN / p_nom).fillna(0),
        "p_max_pu": (dcline.PMAX / p_nom).fillna(1),
        "efficiency": 1 - dcline.LOSS1,
        "marginal_cost": [slope for slope, _, _ in chords],
    }
    return pd.DataFrame(columns).rename(index="dcline {}".format)


def _ratings(branch: pd.DataFrame, mw_per_radian: pd.Series, notes: list[str]) -> pd.Series:
    """RATE_A, or the flow at the nearer angle limit if that is less. Zero is no limit."""
    rating = branch.RATE_A.where(branch.RATE_A > 0, np.inf)
    bounded = (branch.ANGMIN != 0) | (branch.ANGMAX != 0)
    below = (branch.SHIFT - branch.ANGMIN).where(bounded & (branch.ANGMIN > -360), np.inf)
    above = (branch.ANGMAX - branch.SHIFT).where(bounded & (branch.ANGMAX < 360), np.inf)
    room = np.minimum(below, above)
    refuse("branch", room <= 0, "ANGMIN and ANGMAX must allow flow both ways")
    by_angle = np.radians(room) * mw_per_radian
    if len(lowered := branch.index[(by_angle < rating) & branch.active]):
        notes.append(f"{listed(lowered)}: the rating is the flow at the nearer angle limit.")
    return np.minimum(rating, by_angle)
