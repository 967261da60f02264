"""Copy into the site the files of the repository that the manual links to outside docs/."""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).resolve().parents[2]
# Code is matched first, so that nothing in it is taken for a link.
LINK = re.compile(
    r"^```.*?^```|`[^`\n]*`|\]\((?P<path>[^\s:#)]+)(?P<anchor>#[^\s)]*)?\)", re.M | re.S
)
LANGUAGES = {".py": "python", ".toml": "toml", ".yml": "yaml", ".txt": "text", "": "text"}


def on_files(files, config):
    waiting = [(file, f"docs/{file.src_uri}") for file in files.documentation_pages()]
    while waiting:
        page, source = waiting.pop()
        page.content_string, targets = _relinked(page.content_string, source, page.src_uri)
        for target in targets:
            if (uri := _uri(target)) not in files.src_uris and not target.startswith("docs/"):
                hidden = InclusionLevel.NOT_IN_NAV
                copy = File.generated(config, uri, content=_content(target), inclusion=hidden)
                files.append(copy)
                if copy.is_documentation_page():
                    waiting.append((copy, f"{target}/" if (ROOT / target).is_dir() else target))


def _relinked(text, source, uri):
    """The text with its links as the site needs them, and their paths in the repository."""
    targets = []

    def relink(link):
        if link["path"] is None:
            return link[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link["path"]))
        if target.startswith("..") or not (ROOT / target).exists():
            return link[0]  # MkDocs reports it
        targets.append(target)
        address = posixpath.relpath(_uri(target), posixpath.dirname(uri) or ".")
        return f"]({address}{link['anchor'] or ''})"

    return LINK.sub(relink, text), targets


def _uri(target):
    """Where a path of the repository is among the site's sources."""
    if target.startswith("docs/"):
        return re.sub(r"\.ipynb$", ".md", target.removeprefix("docs/"))
    path = ROOT / target
    is_shown = path.is_dir() or path.suffix in LANGUAGES
    return f"repository/{target}{'.md' * is_shown}"


def _content(target):
    path = ROOT / target
    if path.is_dir():
        names = sorted(each.name for each in path.iterdir() if each.name[0] not in "._")
        return f"# {target}/\n\n" + "".join(f"- [`{name}`]({name})\n" for name in names)
    if path.suffix in LANGUAGES:
        text = path.read_text(encoding="utf-8")
        return f"# {target}\n\n```{LANGUAGES[path.suffix]}\n{text}\n```\n"
    return path.read_bytes()
