"""Run BAU and the auction on the most typical day: python runs/one_day.py [STUDY]"""

import sys

import flexplugin as fp

study = fp.Study.from_file(sys.argv[1] if len(sys.argv) > 1 else "ercot-like")
days = fp.characteristic_days(study, 6)
day = days.loc[days["weight"].idxmax(), "date"]
results = fp.simulate(study, days=[day], cases=["bau", "fa"])

print(results.summary().set_index(["date", "case"]).T.round(4))
market = results.day_ahead("fa", day)
print("\nOption prices by tier, $/MW per hour, mean of the day")
print(market["option_price"].mean("time").to_pandas().round(2))
print("\nOptions bought by tier, MW, mean of the day")
print(market["option_bought"].sum("buyer").mean("time").to_pandas().round())
