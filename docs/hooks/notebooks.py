"""Show each notebook as a page, with a link to its file."""

import json
from pathlib import PurePosixPath

from mkdocs.structure.files import File


def on_files(files, config):
    for file in [file for file in files if file.src_uri.endswith(".ipynb")]:
        path = PurePosixPath(file.src_uri)
        first, *rest = map(_markdown, json.loads(file.content_string)["cells"])
        download = f'<a href="{path.name}" download>Download this notebook</a> to run it.'
        text = "\n\n".join([first, download, *rest])
        files.append(File.generated(config, str(path.with_suffix(".md")), content=text))


def _markdown(cell):
    text = "".join(cell["source"])
    return f"```python\n{text}\n```" if cell["cell_type"] == "code" else text
