"""What `flexplugin estimate` prints."""

from typing import Any

from flexplugin.cli.terminal import say, show_causes, show_rules, show_table

_DOLLARS = ",.0f"
_COSTS = {
    "mean_cost": ("Cost\n$", _DOLLARS),
    "cost_margin": ("\N{PLUS-MINUS SIGN}\n$", _DOLLARS),
    "mean_saving": ("Saving\n$", _DOLLARS),
    "saving_low": ("From\n$", _DOLLARS),
    "saving_high": ("To\n$", _DOLLARS),
}
_PARTIES = {
    "shed_mwh": ("Lost load, MWh", ",.1f"),
    "load_payment": ("Loads pay, $", _DOLLARS),
    "make_whole": ("Make-whole, $", _DOLLARS),
}


def show_round(table: Any) -> None:
    """The baseline is the first row."""
    from flexplugin.outputs.results.verdict import duration
    from flexplugin.outputs.results.wording import counted

    first, rest = table.iloc[0], table.iloc[1:]
    amounts = [
        f"{case} saves {_amount(row['mean_saving'], row['saving_high'])}"
        for case, row in rest.iterrows()
    ] or [f"{first.name} costs {_amount(first['mean_cost'], first['mean_cost_high'])}"]
    effort = f"{counted(first['days'], 'day')}, {counted(first['replays'], 'replay')}"
    say(f"After {effort} and {duration(first['seconds'])} of CPU: {'; '.join(amounts)}", aside=True)


def show_estimate(results: Any) -> None:
    from flexplugin.outputs.results.scoring import scored_unlike
    from flexplugin.outputs.results.verdict import Verdict

    found = results._estimate
    baseline = found.goal.baseline
    compared, expected = results.compare(baseline), results.expected(baseline)
    say(f"\nExpected over all {found.all_days:,} days, with 95 % intervals, against {baseline}")
    show_table(compared.assign(cost_margin=compared.eval("mean_cost_high - mean_cost")), _COSTS)
    show_rules(results, baseline)
    say("\nLost load, and who pays")
    means = expected["mean"].unstack().loc[found.cases]
    margins = (expected["high"] - expected["mean"]).unstack().add_suffix(" margin")
    columns: dict[str, tuple[str, str]] = {}
    for name, (heading, style) in _PARTIES.items():
        columns |= {name: (heading, style), f"{name} margin": ("\N{PLUS-MINUS SIGN}", style)}
    show_table(means.join(margins), columns)
    if len(compared) > 1:
        show_causes(compared, baseline)
        _show_kinds(results.expected(baseline, by_kind=True), baseline)
    apart = [*scored_unlike(results._settings, baseline), *results._with_foresight]
    verdict = Verdict(found, baseline, apart, str)
    findings = verdict.headline(), *verdict.ranking(), *verdict.solver()
    for sentence in (*findings, verdict.effort(), *verdict.against_plain_sampling()):
        say(sentence)
    say(f"Results are in {results.path}")


def _show_kinds(by_kind: Any, baseline: str) -> None:
    cost = by_kind.xs("total_cost", level="figure")
    table = cost[["days", "simulated"]].groupby("kind", sort=False).first()
    columns: dict[Any, tuple[str, str]] = {"days": ("Days", ",.0f"), "simulated": ("Run", ",.0f")}
    for number, (case, rows) in enumerate(
        cost.drop(baseline, level="case").groupby("case", sort=False)
    ):
        table[number] = -rows["change"].droplevel("case") / table["days"]
        columns[number] = case, _DOLLARS
    say("The saving on a day of each kind, in $")
    show_table(table, columns, "Kind")


def _amount(value: float, high: float) -> str:
    return f"${value:z,.0f} \N{PLUS-MINUS SIGN} {high - value:,.0f}".replace("$-", "-$")
