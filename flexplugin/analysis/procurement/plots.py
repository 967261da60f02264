"""Figures of a policy, of its sensitivities and of its backtest."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

# Colours that those who are colour-blind can tell apart.
_EARLY, _LATE, _PENALTY, _BOTH, _FAINT = "#0072B2", "#E69F00", "#D55E00", "#222222", "#999999"
_AUCTIONS = {
    "two_stage": ("Two auctions", _BOTH),
    "early_only": ("Early auction only", _EARLY),
    "late_only": ("Late auction only", _LATE),
}


def policy(cost: pd.Series, late: pd.Series, early: float, least_cost: float) -> go.Figure:
    figure = make_subplots(cols=2, horizontal_spacing=0.12)
    _line(figure, cost, "Expected cost", _BOTH, col=1)
    marker = {"color": _EARLY, "size": 11}
    figure.add_scatter(x=[early], y=[least_cost], name="Optimum", mode="markers", marker=marker)
    _line(figure, 0 * late + early, "Bought early", _EARLY, col=2, stackgroup="mw")
    _line(figure, late, "Bought late", _LATE, col=2, stackgroup="mw")
    return figure.update_layout(
        template="plotly_white",
        xaxis_title="Early purchase, MW",
        yaxis_title="Expected cost, $/h",
        xaxis2_title="Updated forecast of the need, MW",
        yaxis2_title="Purchases, MW",
    )


def sensitivity(table: pd.DataFrame) -> go.Figure:
    figure = make_subplots(rows=2, shared_xaxes=True, vertical_spacing=0.05)
    for auctions, (name, colour) in _AUCTIONS.items():
        rows = table.xs(auctions, level="auctions")
        _line(figure, rows["early_mw"] + rows["late_mw"], name, colour)
        _line(figure, rows["expected_cost"], name, colour, row=2, showlegend=False)
    both = table.xs("two_stage", level="auctions")
    _line(figure, both["early_mw"], "Early part of two", _EARLY, line_dash="dash")
    _line(figure, both["late_mw"], "Late part of two", _LATE, line_dash="dash")
    return figure.update_layout(
        template="plotly_white",
        xaxis2_title=table.index.names[0],
        yaxis_title="Expected purchase, MW",
        yaxis2_title="Expected cost, $/h",
    )


def backtest(branch: str, hours: pd.DataFrame, costs: pd.DataFrame) -> go.Figure:
    figure = make_subplots(rows=2, shared_xaxes=True, vertical_spacing=0.05)
    stacked: dict[str, Any] = {"stackgroup": "mw", "line_width": 0, "line_shape": "hv"}
    _line(figure, hours["early"], "Bought early", _EARLY, **stacked)
    _line(figure, hours["late"], "Bought late", _LATE, **stacked)
    overload = hours["overload"].clip(lower=0)
    _line(figure, overload, "Overload", _BOTH, line_shape="hv", line_width=0.6)
    others = {"none": ("No auction", _PENALTY), "perfect": ("Perfect foresight", _FAINT)}
    for auctions, (name, colour) in (_AUCTIONS | others).items():
        _line(figure, costs[auctions].cumsum(), name, colour, row=2, legend="legend2")
    return figure.update_layout(
        template="plotly_white",
        title=f"Relief bought for branch {branch}",
        xaxis2_title="Time, UTC",
        yaxis_title="Relief, MW",
        yaxis2_title="Cost so far, $",
        legend2={"y": 0.45, "yanchor": "top"},
    )


def _line(
    figure: go.Figure,
    values: pd.Series,
    name: str,
    colour: str,
    row: int = 1,
    col: int = 1,
    **style: Any,
) -> None:
    trace = go.Scatter(
        x=values.index, y=values, name=name, legendgroup=name, mode="lines", line_color=colour
    )
    figure.add_trace(trace.update(**style), row=row, col=col)
