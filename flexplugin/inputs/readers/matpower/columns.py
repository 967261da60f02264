"""The columns of MATPOWER's case format, version 2."""

COLUMNS = {
    "bus": """BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN""",
    "gen": """GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN
        QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF""",
    "branch": """F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN
        ANGMAX""",
    "dcline": """F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0
        LOSS1""",
}
REQUIRED = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17}  # the rest default to zero
UNREAD = {
    "bus": "VM VA",
    "gen": "PG MBASE PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_Q APF",
    "branch": "RATE_B RATE_C",
    "dcline": "PF PT QF QT VF VT QMINF QMAXF QMINT QMAXT",
}

# What idx_bus, idx_gen, idx_brch and define_constants define.
NUMBERS = {
    name: float(number)
    for table in ("bus", "gen", "branch")
    for number, name in enumerate(COLUMNS[table].split(), 1)
}
