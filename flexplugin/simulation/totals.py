"""The unit and meaning of each figure that sums up a day."""

TOTALS = {
    "weight": ("d", "Days that this one stands for"),
    "total_cost": ("$", "Production cost, penalty cost and the adjustments for the end state"),
    "production_cost": ("$", "Running, start and stop costs realised in real time"),
    "penalty_cost": ("$", "Lost load, over-generation, overload and ancillary shortage"),
    "storage_adjustment": ("$", "Value of the day's net use of stored energy"),
    "shed_mwh": ("MWh", "Lost load"),
    "curtailed_mwh": ("MWh", "Available variable output not used"),
    "over_generation_mwh": ("MWh", "Output that the grid could not take"),
    "overload_mwh": ("MWh", "Flow beyond branch limits"),
    "ancillary_shortage_mwh": ("MWh", "Ancillary requirements not met"),
    "load_mwh": ("MWh", "Demand"),
    "solver_gap": ("1", "Proven relative gap of the day-ahead commitment"),
    "solver_gap_cost": ("$", "That gap in dollars, over the day-ahead horizon"),
    "load_payment": ("$", "What loads pay, over all items"),
    "make_whole": ("$", "Paid to cover units' losses"),
    "congestion_rent": ("$", "Collected in both markets"),
    "operator_balance": ("$", "What the operator is left with"),
    # Only under the rule that each belongs to.
    "commitment_adjustment": ("$", "Value of the day's net loss of units on line"),
    "reliability_uplift": ("$", "Make-whole payments to units of a reliability commitment"),
    # Only where the days' weights were fitted to it.
    "merit_order_cost": ("$", "Estimate of the day's cost, with no network or commitment"),
}
BY_RULE = ("commitment_adjustment", "reliability_uplift")
OPTIONAL = (*BY_RULE, "merit_order_cost")
