"""The references of the keys and of the command are complete, and say what the code says."""

import pytest
from docs.generated import COMMANDS, MARKED, PAGES, REFERENCE, key_tables, listed_fields, refreshed

from flexplugin.inputs.study.study import _NOT_SETTINGS

TEXT = {page: (REFERENCE / page).read_text(encoding="utf-8") for page in PAGES}


@pytest.mark.parametrize("page", PAGES)
def test_the_page_is_current(page):
    assert refreshed(TEXT[page]) == TEXT[page], "Run `python tests/docs/generated.py`."


@pytest.mark.parametrize(
    ("page", "kind", "names"),
    [("study.md", "keys", key_tables()), ("command.md", "command", COMMANDS)],
)
def test_every_table_has_a_place(page, kind, names):
    missing = {*names} - {marked[3] for marked in MARKED.finditer(TEXT[page])}
    marks = "".join(f"\n<!-- {kind}: {name} -->\n<!-- end -->" for name in missing)
    assert not missing, f"Add a section to {page} with these lines, and generate it:{marks}"


@pytest.mark.parametrize("table", key_tables())
def test_every_key_is_described(table):
    bare = [key for key, field in listed_fields(table).items() if not field.description]
    assert not bare, "Put a docstring under each of these fields."


@pytest.mark.parametrize("key", _NOT_SETTINGS)
def test_a_key_that_is_no_setting_is_listed(key):
    forms = (f"| `{key}` |", f"`[{key}]`", f"`[[{key}]]`", f"`[{key}.NAME]`")
    assert any(form in TEXT["study.md"] for form in forms)


@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("keys: solver", "| `gap` | number ≥ 0, < 1 | `0.001` |  | "),
        ("keys: solver", "| `work_limit` | number > 0 | unset | `30` | "),
        ("keys: operation", "| `cap_prices` | boolean | `false` | `true` | "),
        ("keys: imbalance_reserve", '| `response_time` | duration | unset | `"15min"` | '),
        ("keys: rights", '| `kind` | `"obligation"` or `"option"` | `"obligation"` | '),
        ("keys: rights", "| `holder` | text | required | "),
        ("command: run", "| `--audit`, `--no-audit` | on | "),
        ("command: estimate", "| `--budget TIME` | `30min` | "),
    ],
)
def test_a_row_has_its_type_and_defaults(table, row):
    assert row in refreshed(f"<!-- {table} -->\n<!-- end -->")
