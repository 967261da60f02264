"""One list of names over several kinds of component, which PyPSA lets share names."""

import pandas as pd


def extended(taken: pd.Index, names: pd.Index, kind: str) -> pd.Index:
    """`taken`, then `names`. One that is taken gets its kind in front: 'Load north'."""
    names = pd.Index(names, dtype=object)
    clash, used = names.isin(taken), set(taken) | set(names)
    distinct = names.to_numpy(copy=True)
    for position in clash.nonzero()[0]:
        while distinct[position] in used:
            distinct[position] = f"{kind} {distinct[position]}"
        used.add(distinct[position])
    return pd.Index([*taken, *distinct], dtype=object)
