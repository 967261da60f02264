"""Put the docstrings into the API reference.

In the repository, an entry is a heading and a paragraph that links to the source. On the site,
the docstring takes its place, and keeps its anchor.
"""

import re

ENTRY = re.compile(
    r"^### (?P<name>\w+)\n\n(?:.+\n)*?.*\[Docstring\]\(\.\./\.\./(?P<module>[\w/]+)\.py\)$",
    re.MULTILINE,
)
# Its other members are for the built-in products.
MEMBERS = {"Ledger": ["pay"]}


def on_files(files, config):
    page = files.get_file_from_path("reference/api.md")
    page.content_string = ENTRY.sub(_directive, page.content_string)


def _directive(entry):
    name, module = entry["name"], entry["module"].replace("/", ".")
    options = f"\n    options: {{members: {MEMBERS[name]}}}" if name in MEMBERS else ""
    return f'<div id="{name.lower()}"></div>\n\n::: {module}.{name}{options}'
