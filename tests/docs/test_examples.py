"""Each page's Python blocks and `flexplugin` commands run, in order, in a folder of their own."""

import shutil
from importlib.util import find_spec

import pytest
from docs.manual import PAGES, all_code, code
from plotly.basedatatypes import BaseFigure
from typer.testing import CliRunner

import flexplugin as fp
from docs import stand_ins
from flexplugin.cli.main import app
from flexplugin.inputs.systems import catalog

# Blocks that are only compiled: the page, some words of the block, and the reason.
EXEMPT = {
    ("docs/how-to/running.md", "SLURMCluster("): "It needs a SLURM cluster and dask-jobqueue.",
}
# Words of a block, and the extra without which it is left out.
EXTRAS = {".power_flow(": "pandapower"}
# A reader pastes these pages as they stand, so they get no names and no files.
COMPLETE = {"docs/tutorial/first-study.md", "docs/how-to/extending.md"}

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def runs(block):
    exempt = any(page == block.page and words in block.text for page, words in EXEMPT)
    lacking = any(words in block.text and not find_spec(extra) for words, extra in EXTRAS.items())
    return not exempt and not lacking


def examples(page):
    blocks = code(page, "python", "sh")
    return [block for block in blocks if block.language == "python" or block.commands("flexplugin")]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return tmp_path_factory.mktemp("given")


@pytest.fixture(scope="module")
def stored(files):
    return stand_ins.write_files(files)


@pytest.fixture
def simulator(stored, monkeypatch):
    """Built-in systems are tiny, long runs are not solved, and figures open no browser."""
    simulator = stand_ins.Simulator(stored)
    monkeypatch.setitem(vars(fp), "simulate", simulator)
    monkeypatch.setattr("flexplugin.api.sweeps.simulate", simulator)
    monkeypatch.setitem(vars(fp), "estimate", stand_ins.estimate)
    monkeypatch.setattr("flexplugin.api.sweeps.estimate", stand_ins.estimate)
    monkeypatch.setattr(catalog.ercot, "ercot_like", stand_ins.system)
    monkeypatch.setattr(catalog.ieee, "ieee_case", stand_ins.system)
    monkeypatch.setattr(BaseFigure, "show", lambda figure, *_, **__: figure.to_json())
    return simulator


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)])
def test_the_page_runs(page, files, simulator, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    if page not in COMPLETE:
        shutil.copytree(files, tmp_path, dirs_exist_ok=True)
        names |= stand_ins.names(page, tmp_path)
    for block in filter(runs, examples(page)):
        simulator.in_shell = block.language == "sh"
        if block.language == "python":
            exec(block.compiled(), names)
        for arguments in block.commands("flexplugin"):
            ended = CliRunner().invoke(app, arguments, catch_exceptions=False)
            assert ended.exit_code == 0, f"{block}: {arguments}\n{ended.output}"


@pytest.mark.parametrize(("page", "words"), EXEMPT)
def test_an_exemption_names_one_block_which_compiles(page, words):
    (block,) = (block for block in examples(page) if words in block.text)
    if block.language == "python":
        block.compiled()


def test_the_complete_pages_have_python():
    assert {block.page for block in all_code("python")} >= COMPLETE
