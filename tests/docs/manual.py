"""The manual's pages, as a Markdown parser sees them."""

import re
import shlex
from collections import Counter
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt  # comes with rich

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    path.relative_to(ROOT).as_posix()
    for pattern in ("README.md", "docs/**/*.md", "networks/*/README.md")
    for path in sorted(ROOT.glob(pattern))
]

_LANGUAGES = {"py": "python", "python3": "python", "bash": "sh", "shell": "sh", "console": "sh"}
_PLACEHOLDERS = {"STUDY": "ercot-like", "DIR": "results/ercot-like", "N": "2"}


@dataclass(frozen=True)
class Code:
    page: str
    line: int  # of its first line of code; for a span, of its paragraph
    language: str  # a fence's own, "indented" or "span"
    text: str

    def __str__(self):
        return f"{self.page}:{self.line}"

    def compiled(self):
        """Padded, so that a traceback shows the page's own line."""
        return compile("\n" * (self.line - 1) + self.text, str(ROOT / self.page), "exec")

    def commands(self, program):
        """The arguments of each call of a program, with placeholders filled in."""
        if self.language not in ("sh", "", "indented", "span"):
            return []
        # A synopsis brackets its options, and may go on in the next line.
        text = re.sub(r"\\\n|\n +(?=\[--)", " ", self.text)
        text = re.sub(r"\[(--[^]]*)\]", r"\1", text)
        if self.language == "indented":
            text = re.sub(r"(?<=\S)  .*", "", text)  # a remark beside the command
        start = r"(?:^|&&|;) *(?:\$ +)?(?:\w+=\S+ +)*"
        calls = re.findall(rf"{start}{program} +([^\n&;|>]+)", text, re.MULTILINE)
        return [[_PLACEHOLDERS.get(w, w) for w in shlex.split(c, comments=True)] for c in calls]


@cache
def _tokens(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    return MarkdownIt("commonmark").enable("table").parse(text)


def code(page, *languages):
    """A page's code in order: all of it, or that in some languages."""
    found = []
    for token in _tokens(page):
        line = token.map[0] + 1 if token.map else 0
        if token.type == "fence":
            language = token.info.strip().lower().partition(" ")[0]
            found.append(Code(page, line + 1, _LANGUAGES.get(language, language), token.content))
        elif token.type == "code_block":
            found.append(Code(page, line, "indented", token.content))
        spans = (child for child in token.children or () if child.type == "code_inline")
        found += [Code(page, line, "span", span.content) for span in spans]
    return [each for each in found if not languages or each.language in languages]


def all_code(*languages):
    return [each for page in PAGES for each in code(page, *languages)]


def links(page):
    """The targets of a page's links and images."""
    inline = [child for token in _tokens(page) for child in token.children or ()]
    return [target for token in inline if (target := token.attrGet("href") or token.attrGet("src"))]


def anchors(page):
    """The anchors that GitHub gives a page's headings."""
    tokens, slugs = _tokens(page), Counter()
    for opening, heading in pairwise(tokens):
        if opening.type == "heading_open":
            title = "".join(child.content for child in heading.children)
            slugs[re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")] += 1
    return {f"{slug}-{i}" if i else slug for slug, count in slugs.items() for i in range(count)}
