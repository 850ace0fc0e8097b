"""The manual as a site: `sphinx-build -W docs site`. Its reference is made from the docstrings."""

from pathlib import Path

from sphinx.application import Sphinx

import ionodask
from ionodask.core.command_functions import COMMANDS, CommandGroup

project = "ionodask"
release = ionodask.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
default_role = "code"
highlight_language = "text"
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_use_legacy_class_based = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "domain"

_HERE = Path(__file__).parent
#: Pages that stand at the top of the repository.
_ABOVE = {"index": "README.md", "contributing": "CONTRIBUTING.md"}


def _entries(names: list[str]) -> str:
    lines = []
    for name in names:
        found = getattr(ionodask, name)
        if isinstance(found, CommandGroup):
            members = (each for each in vars(type(found)) if not each.startswith("_"))
            lines += [f".. autofunction:: ionodask::{name}.{each}" for each in members]
        else:
            kind = "exception" if isinstance(found, type) else "function"
            lines.append(f".. auto{kind}:: ionodask.{name}")
    return "```{eval-rst}\n" + "\n".join(lines) + "\n```"


def _fill(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "reference":
        others = sorted(set(ionodask.__all__) - {*COMMANDS, "__version__"}, key=str.lower)
        source[0] = source[0].replace("<!-- functions -->", _entries(others))
        source[0] = source[0].replace("<!-- commands -->", _entries(list(COMMANDS)))
    elif page in _ABOVE:
        source[0] = (_HERE.parent / _ABOVE[page]).read_text().replace("](docs/", "](") + source[0]
    for own, name in _ABOVE.items():
        source[0] = (
            source[0].replace(f"](../{name}", f"]({own}.md").replace(f"]({name}", f"]({own}.md")
        )


def setup(app: Sphinx) -> None:
    app.connect("source-read", _fill)
