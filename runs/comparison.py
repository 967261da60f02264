"""Compare all cases on a study's days: python runs/comparison.py [STUDY] [FOLDER]"""

import sys

import flexplugin as fp

study = fp.Study.from_file(sys.argv[1] if len(sys.argv) > 1 else "ercot-like")
results = fp.simulate(study, out=sys.argv[2] if len(sys.argv) > 2 else f"results/{study.name}")

print("Total cost by day, $")
print(
    results.summary()
    .pivot(index="date", columns="case", values="total_cost")[results.cases]
    .round()
)
print("\nWeighted totals")
print(results.compare().to_string())
