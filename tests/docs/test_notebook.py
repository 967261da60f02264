"""The notebook runs as it stands, with nothing in place of the library or the command."""

import ast
import json
import shlex

import pytest
from docs.manual import ROOT
from plotly.graph_objects import Figure
from typer.testing import CliRunner

from flexplugin.cli.main import app

NOTEBOOK = json.loads((ROOT / "docs/tutorial/own-network.ipynb").read_text(encoding="utf-8"))
CODE = [cell for cell in NOTEBOOK["cells"] if cell["cell_type"] == "code"]


def run(cell, names):
    """What Jupyter would show: a command's output, or the value of the last line."""
    source = "".join(cell["source"])
    if source.startswith("!flexplugin "):
        ended = CliRunner().invoke(app, shlex.split(source)[1:], catch_exceptions=False)
        assert ended.exit_code == 0, ended.output
        return ended.output
    tree = ast.parse(source)
    last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, cell["id"], "exec"), names)
    return last and eval(compile(ast.Expression(last.value), cell["id"], "eval"), names)


def test_it_is_stored_without_outputs():
    assert [cell["id"] for cell in CODE if cell["outputs"] or cell["execution_count"]] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("error::flexplugin.FlexpluginWarning")
def test_it_runs_from_a_network_to_a_sweep(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    shown = [run(cell, names) for cell in CODE]

    assert (tmp_path / "results/two-towns/report.html").is_file()
    cost = names["results"].compare()["total_cost"]
    assert abs(cost["fa"] - cost["bau"]) > 100, "There is nothing to explain."
    assert names["why"].carriers["cost"].sum() == pytest.approx(cost["fa"] - cost["bau"])

    # The middle point is the study itself, run again on its first day.
    first = names["results"].summary().groupby("case")["total_cost"].first()
    middle = names["table"].query("error_scale == 1").set_index("case")["total_cost"]
    assert middle.to_dict() == pytest.approx(first[["bau", "fa"]].to_dict())
    assert isinstance(shown[-1], Figure)
    (line,) = shown[-1].data
    assert list(line.x) == [0.5, 1, 2]
    assert all(line.error_y.array > 0)
