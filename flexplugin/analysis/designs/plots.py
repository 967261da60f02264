"""Figures that set the designs side by side."""

import pandas as pd
import plotly.graph_objects as go
from plotly.colors import qualitative
from plotly.subplots import make_subplots

_PRODUCTS = {
    "energy": "Energy, $/MWh",
    "fast": "Fast reserve, $/MW per hour",
    "slow": "Slow reserve, $/MW per hour",
}
_STAGES = {"day_ahead": ("Day ahead", "#0072B2"), "real_time": ("Real time, expected", "#E69F00")}
# Designs can differ a hundredfold, so each bar carries its value.
_LABELLED = {
    "texttemplate": "%{y:,.1f}",
    "textposition": "outside",
    "textfont_size": 10,
    "constraintext": "none",
    "cliponaxis": False,
}


def prices(table: pd.DataFrame) -> go.Figure:
    figure = make_subplots(rows=len(_PRODUCTS), shared_xaxes=True, vertical_spacing=0.07)
    for row, (product, title) in enumerate(_PRODUCTS.items(), start=1):
        for stage, (name, colour) in _STAGES.items():
            price = table[f"{stage}_{product}"].dropna()
            bar = go.Bar(x=price.index, y=price, name=name, marker_color=colour, **_LABELLED)
            bar.update(legendgroup=stage, offsetgroup=stage, showlegend=row == 1)
            figure.add_trace(bar, row=row, col=1)
        figure.update_yaxes(title=title.replace(", ", ",<br>"), row=row)
    return figure.update_layout(template="plotly_white")


def profits(table: pd.DataFrame) -> go.Figure:
    figure = go.Figure()
    for design, rows in table.groupby("design", sort=False):
        figure.add_bar(
            x=rows.index.get_level_values(-1), y=rows["profit"], name=design, **_LABELLED
        )
    figure.update_traces(textangle=-90)
    investment = table["investment"].groupby(level=-1, sort=False).first()
    investment = investment[investment > 0]
    marker = {
        "symbol": "line-ew",
        "size": min(70, 400 / len(rows)),
        "line": {"width": 2, "color": "#222222"},
    }
    figure.add_scatter(
        x=investment.index, y=investment, name="Investment cost", mode="markers", marker=marker
    )
    return figure.update_layout(
        template="plotly_white",
        colorway=qualitative.Safe,
        xaxis_type="category",
        yaxis_title="Profit before investment, $/MW per hour",
    )
