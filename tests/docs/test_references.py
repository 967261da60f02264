"""What the pages name exists: links, study keys, commands, scripts and public names."""

import re
import tomllib
from urllib.parse import unquote, urlsplit

import pytest
import typer
from docs.manual import PAGES, ROOT, all_code, anchors, code, links

import flexplugin as fp
from flexplugin.cli.main import app
from flexplugin.inputs.readers.problems import Problems
from flexplugin.inputs.readers.source_data.folder import Parameters as TableParameters
from flexplugin.inputs.study.entries import SeriesEntry
from flexplugin.inputs.study.keys import checked
from flexplugin.inputs.study.sources import NetworkParameters
from flexplugin.inputs.study.study import _sound_keys
from flexplugin.inputs.systems.catalog import ercot, ieee

SYSTEMS = (NetworkParameters, TableParameters, ercot.Parameters, ieee.Parameters)


def resolves(page, link):
    address = urlsplit(unquote(link))
    if address.scheme:
        return True
    target = ((ROOT / page).parent / address.path).resolve() if address.path else ROOT / page
    if not target.exists() or not target.is_relative_to(ROOT):
        return False
    return not address.fragment or address.fragment in anchors(target)


def study_errors(text):
    """The faults of some keys of a study, or of one of its series. No file is read."""
    keys, problems = tomllib.loads(text), Problems()
    if keys.keys() & {"actual", "forecast", "intraday"} and keys.keys() <= {
        *SeriesEntry.model_fields
    }:
        keys = {"series": [{"component": "Load", **keys}]}
    _sound_keys(keys, problems)
    system = keys.get("system", {})
    if all(Problems().attempt(checked, model, system) is None for model in SYSTEMS):
        problems.errors.append(f"No kind of network takes {system}.")
    return problems.errors


def parse(arguments):
    """Give the arguments to the command's own parser, and run nothing."""
    command = typer.main.get_command(app)
    for subcommand in command.commands.values():
        subcommand.callback = None
    if len(arguments) == 1 and arguments[0] in command.commands:
        return  # a command that is only named
    command.main(arguments, standalone_mode=False)


@pytest.mark.parametrize("page", PAGES)
def test_links_resolve(page):
    assert [link for link in links(page) if not resolves(page, link)] == []


@pytest.mark.parametrize("block", all_code("toml"), ids=str)
def test_study_keys_are_valid(block):
    assert study_errors(block.text) == []


@pytest.mark.parametrize("block", [c for c in all_code() if c.commands("flexplugin")], ids=str)
def test_commands_are_accepted(block):
    for arguments in block.commands("flexplugin"):
        parse(arguments)


def test_scripts_exist():
    scripts = {call[0] for block in all_code() for call in block.commands("python")}
    scripts = {script for script in scripts if script.startswith("runs/")}
    assert scripts
    assert [script for script in scripts if not (ROOT / script).is_file()] == []


def test_names_are_public():
    named = {
        name for block in all_code() for name in re.findall(r"\bfp\.([A-Za-z]\w*)", block.text)
    }
    assert "simulate" in named
    assert named <= set(fp.__all__)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/tutorial/first-study.md", "docs/how-to/extending.md"]
)
def test_first_examples_import_no_inner_module(page):
    assert not any("flexplugin." in block.text for block in code(page, "python"))


@pytest.mark.parametrize("link", ["gone.md", "model.md#gone", "#gone", "../../../README.md"])
def test_a_broken_link_is_found(link):
    assert not resolves("docs/explanation/products.md", link)


@pytest.mark.parametrize(
    "text",
    ["dayz = 2", "[solver]\ngap = -1", "[system]\nbusses = 40", "actual = 3", "[[series]]\nx = 1"],
)
def test_a_wrong_key_is_found(text):
    assert study_errors(text)


@pytest.mark.parametrize("line", ["walk mine", "run mine --day 2", "audit mine yours"])
def test_a_wrong_command_is_found(line):
    with pytest.raises(Exception, match=r"No such|extra argument"):
        parse(line.split())
