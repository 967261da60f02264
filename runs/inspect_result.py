"""Show what a result file holds, with xarray alone: python runs/inspect_result.py FILE"""

import sys

import xarray as xr

if len(sys.argv) != 2:
    sys.exit("Give one result file, such as results/ercot-like/fa/2018-07-13.nc")

root = xr.load_dataset(sys.argv[1], decode_timedelta=False)
print(f"{root.attrs['study']}: {root.attrs['case']} on {root.attrs['date']}")
for name, total in root.items():
    print(f"  {name:24}{float(total):>18,.4f} {total.attrs['units']}")

for group in ("day_ahead", "real_time"):
    with xr.open_dataset(sys.argv[1], group=group, decode_timedelta=False) as stage:
        print(f"\n{group}: prices from {stage.lmp.min():.2f} to {stage.lmp.max():.2f} $/MWh")
        for name, variable in stage.items():
            dims, about = ", ".join(variable.dims), variable.attrs
            print(f"  {name:24}{dims:32}{about['units']:8}{about['long_name']}")
