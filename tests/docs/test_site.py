"""The built site is whole, and needs no network."""

import subprocess
import sys
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest
from docs.manual import PAGES, ROOT

import flexplugin as fp

pytest.importorskip("mkdocs")
pytestmark = pytest.mark.slow


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.path, self.text = path, path.read_text(encoding="utf-8")
        self.linked, self.loaded, self.navigation = [], [], []
        self.feed(self.text)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if address := given.get("href") or given.get("src"):
            (self.linked if tag == "a" else self.loaded).append(urlsplit(unquote(address)))
            if "md-nav__link" in given.get("class", ""):
                self.navigation.append(address)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", str(folder)]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stderr
    paths = (path for path in folder.rglob("*.html") if path.name != "404.html")
    return {path.relative_to(folder).as_posix(): Page(path) for path in paths}


def test_nothing_is_loaded_from_the_network(site):
    loaded = {address for page in site.values() for address in page.loaded}
    assert loaded
    assert [address.geturl() for address in loaded if address.netloc] == []


def test_every_link_leads_to_a_file(site):
    local = {
        (page.path.parent / address.path)
        for page in site.values()
        for address in page.linked + page.loaded
        if address.path and not address.scheme
    }
    assert [path for path in local if not path.is_file()] == []


def test_the_navigation_has_every_page_and_begins_with_the_tutorial(site):
    listed = [address for address in site["index.html"].navigation if address.endswith(".html")]
    pages = {page[5:-3] + ".html" for page in PAGES if page.startswith("docs/")}
    assert listed[:3] == ["index.html", "tutorial/first-study.html", "tutorial/own-network.html"]
    assert set(listed) == {*pages, "tutorial/own-network.html"}


def test_a_linked_page_outside_the_manual_is_copied(site):
    readme = (ROOT / "networks/rts_gmlc/README.md").read_text(encoding="utf-8")
    title = readme.partition("\n")[0].removeprefix("# ")
    assert f">{title}<" in site["repository/networks/rts_gmlc/index.html"].text


def test_the_api_page_has_the_docstrings(site):
    text = site["reference/api.html"].text
    assert [name for name in fp.__all__ if f'id="{name.lower()}"' not in text] == []
    assert "Hours in which a seller must deliver." in text
    assert "Docstring</a>" not in text
