"""The tables and columns that are read. All else that holds a value is refused or noted."""

from collections.abc import Mapping

import pandas as pd

from flexplugin.inputs.readers.leftovers import unread_note
from flexplugin.inputs.readers.pandapower.tables import Net, optional, refuse

_ELEMENT = "name in_service"
_POWER = f"{_ELEMENT} bus p_mw q_mvar scaling controllable min_p_mw max_p_mw"
_REACTIVE = "min_q_mvar max_q_mvar"
_PHASES = f"{_ELEMENT} bus scaling p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar"
_WARD = f"{_ELEMENT} bus ps_mw pz_mw qs_mvar qz_mvar"
_TAP = "{0}_side {0}_pos {0}_neutral {0}_step_percent {0}_step_degree {0}_changer_type"
_TRAFO = f"""{_ELEMENT} hv_bus lv_bus vn_hv_kv vn_lv_kv pfe_kw i0_percent max_loading_percent
    {_TAP.format("tap")} tap_phase_shifter tap_dependency_table tap_dependent_impedance
    id_characteristic_table"""

_COLUMNS = {
    "bus": f"{_ELEMENT} vn_kv zone geo min_vm_pu max_vm_pu",
    "switch": "name bus element et closed z_ohm in_ka",
    "line": f"""{_ELEMENT} from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km
        g_us_per_km max_i_ka df parallel max_loading_percent""",
    "impedance": f"""{_ELEMENT} from_bus to_bus sn_mva rft_pu xft_pu xtf_pu gf_pu bf_pu gt_pu
        bt_pu""",
    "dcline": f"{_ELEMENT} from_bus to_bus p_mw max_p_mw loss_percent loss_mw",
    "trafo": f"""{_TRAFO} {_TAP.format("tap2")} tap2_phase_shifter sn_mva vk_percent vkr_percent
        shift_degree parallel df leakage_resistance_ratio_hv leakage_reactance_ratio_hv""",
    "trafo3w": f"""{_TRAFO} mv_bus vn_mv_kv sn_hv_mva sn_mv_mva sn_lv_mva vk_hv_percent
        vk_mv_percent vk_lv_percent vkr_hv_percent vkr_mv_percent vkr_lv_percent shift_mv_degree
        shift_lv_degree tap_at_star_point loss_side""",
    "load": f"{_POWER} {_REACTIVE}",
    "storage": f"{_POWER} soc_percent min_e_mwh max_e_mwh",
    "sgen": f"{_POWER} {_REACTIVE} type",
    "gen": f"{_POWER} {_REACTIVE} type vm_pu slack",
    "ext_grid": f"{_ELEMENT} bus vm_pu min_p_mw max_p_mw {_REACTIVE}",
    "motor": f"{_ELEMENT} bus scaling pn_mech_mw loading_percent efficiency_percent cos_phi",
    "shunt": f"{_ELEMENT} bus p_mw q_mvar vn_kv step step_dependency_table",
    "ward": _WARD,
    "xward": _WARD,
    "asymmetric_load": _PHASES,
    "asymmetric_sgen": _PHASES,
    "poly_cost": "et element cp0_eur cp1_eur_per_mw cp2_eur_per_mw2",
    "pwl_cost": "et element power_type points",
}
READ = {kind: columns.split() for kind, columns in _COLUMNS.items()}

# Read elsewhere, or a library whose values the elements already hold.
_ACCOUNTED_FOR = ("controller", "trafo_characteristic_table", "std_types")


def refuse_other_elements(net: Net) -> None:
    for kind, table in _others(net).items():
        if isinstance(table, pd.DataFrame) and "in_service" in table:
            reason = "this kind of element is not supported; replace it or take it out of service"
            refuse(kind, optional(table, "in_service", True), reason)


def unread(net: Net) -> list[str]:
    """A note on the columns and tables that hold a value and are not read."""
    columns = {
        kind: [str(name) for name in net[kind] if name not in read and _holds(net[kind][name])]
        for kind, read in READ.items()
        if len(net.get(kind, ()))
    }
    tables = [kind for kind, table in _others(net).items() if "in_service" not in table]
    if (net["pwl_cost"].power_type != "p").any():
        columns["pwl_cost"].append("the costs of reactive power")
    return unread_note({**columns, "the network": tables})


def _others(net: Net) -> dict[str, pd.DataFrame | Mapping[str, object]]:
    return {
        kind: table
        for kind, table in net.items()
        if isinstance(table, pd.DataFrame | Mapping) and len(table)
        if kind not in (*READ, *_ACCOUNTED_FOR) and not kind.startswith(("_", "res_"))
    }


def _holds(column: pd.Series) -> bool:
    return bool((~column.dropna().astype(str).isin(["", "0", "0.0", "False"])).any())
