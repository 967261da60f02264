"""The figure of what a day's options or imbalance reserve sold, and at what prices."""

from plotly.colors import sample_colorscale

from flexplugin.outputs.report.charts import LEFT, RIGHT, Chart, NothingToDraw, Panels, Trace
from flexplugin.outputs.report.day import Day, Stage
from flexplugin.outputs.report.style import INK, case_colour, case_name


def products(day: Day) -> Chart:
    market = day.day_ahead
    if "option_price" not in market and "reserve_price" not in market:
        raise NothingToDraw(f"{case_name(day.case)} trades no options or reserve on this day.")
    traded = _options if "option_price" in market else _reserve
    panels = Panels(520, hovermode="x unified", showlegend=True)
    x = market.clock.axis
    for side, direction in enumerate(market.labels("direction")):
        (volumes, prices), across = traded(market, side), RIGHT if side else LEFT
        volume = {"title": "Volume, MW", "rangemode": "tozero"} | ({"matches": "y"} if side else {})
        title = direction.capitalize()
        panels.add(volumes, x, volume, title=f"{title}: sold", across=across, up=(0.6, 1))
        price = {"title": "Price, $/MW per hour", "rangemode": "tozero"}
        panels.add(prices, x, price, title=f"{title}: price", across=across, up=(0, 0.4))
    return panels.chart()


def _options(market: Stage, side: int) -> tuple[list[Trace], list[Trace]]:
    sold, price = market["option_sold"][:, side].sum(axis=2), market["option_price"][:, side]
    tiers, volumes, prices = sold.shape[1], [], []
    colours = sample_colorscale("Viridis", [0.92 * t / max(tiers - 1, 1) for t in range(tiers)])
    for tier, colour in enumerate(colours):
        name, rank = f"Tier {tier + 1}", {"legendrank": tier + 1}
        volume = market.clock.line(name, sold[:, tier], colour, width=0)
        volumes.append(volume | rank | {"stackgroup": "sold", "fillcolor": colour})
        prices.append(market.clock.line(name, price[:, tier], colour))
    return volumes, prices


def _reserve(market: Stage, side: int) -> tuple[list[Trace], list[Trace]]:
    clock, colour = market.clock, case_colour("reserve")
    volumes = [
        *clock.area("Reserve", market["reserve_sold"][:, side].sum(axis=1), colour),
        clock.line("Asked for", market["reserve_requirement"][:, side], INK, dash="dot"),
    ]
    return volumes, [clock.line("Reserve", market["reserve_price"][:, side], colour)]
