"""List every page in the site's navigation, in the reading order of mkdocs.yml."""

from pathlib import PurePosixPath


def on_files(files, config):
    pages = sorted(
        PurePosixPath(file.src_uri)
        for file in files.documentation_pages()
        if file.inclusion.is_in_nav() and file.src_uri != "index.md"
    )
    config.nav = [{"Home": "index.md"}]
    for section in config.extra["reading_order"]:
        (title, folder), (_, order) = section.items()
        own = [page for page in pages if page.parts[0] == folder]
        own.sort(key=lambda page: [*order, page.stem].index(page.stem))
        config.nav.append({title: [str(page) for page in own]})
        pages = [page for page in pages if page not in own]
    config.nav += [str(page) for page in pages]
