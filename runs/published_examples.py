"""Clear the examples of Spyrou et al., "Flexibility Options" (doi:10.1109/TEMPR.2025.3529689)."""

import flexplugin as fp
from flexplugin.inputs.systems import published

examples = {"Five levels": published.five_levels(), "With commitment": published.with_commitment()}
for ramps in ((50, 10, 10, 10, 10), (6, 8, 10, 10, 10), (4, 6, 8, 10, 10), (20, 1, 1, 0, 0)):
    examples[f"Ramps of {ramps} MW/h"] = published.ramp_limited(ramps)

for title, (network, levels) in examples.items():
    market = fp.clear(network, fp.FlexibilityOptions(levels)).isel(time=0, bus=0)
    print(
        f"\n{title}: expected cost ${market.expected_cost:,.1f}, energy at {market.lmp:.1f} $/MWh"
    )
    print("Schedule, MW:", market.p.to_series().round(1).to_dict())
    print(market.option_price.to_pandas().round(1))
