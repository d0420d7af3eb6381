"""The manual as a site: sphinx-build docs build/site

The README is its front page, and the README's tables of pages are its navigation.
"""

import re
from pathlib import Path

from netsync import __version__

README = Path(__file__).parents[1] / "README.md"

project = "netsync"
release = __version__
extensions = ["myst_parser"]
myst_heading_anchors = 4
highlight_language = "text"
smartquotes = False  # they would turn an option's two hyphens into a dash

html_theme = "furo"
html_title = f"netsync {release}"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]


def front_page() -> str:
    readme = README.read_text("utf-8").replace("](docs/", "](")
    groups = readme.partition("\n## Documentation\n")[2].split("\n### ")[1:]
    for group in groups:
        caption = group.partition("\n")[0]
        pages = re.findall(r"^\| \[(.*?)\]\((.*?)\.md\)", group, re.M)
        entries = "".join(f"{title.replace('`', '')} <{page}>\n" for title, page in pages)
        readme += f"\n```{{toctree}}\n:caption: {caption}\n:hidden:\n\n{entries}```\n"
    return readme


def use_the_readme(app, name, source):
    if name == "index":
        app.env.note_dependency(README)
        source[0] = front_page()


def setup(app):
    app.connect("source-read", use_the_readme)
