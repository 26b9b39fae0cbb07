"""The site that `make docs` builds from the README, docs/, derivations/ and notebooks/."""

import inspect
import re
from itertools import cycle
from pathlib import Path

from docutils import nodes

import replica_ising as ri

project = "replica-ising"
release = ri.__version__
root_doc = "docs/index"
include_patterns = ["README.md", "docs/*", "docs/*/*.md", "derivations/*.md", "notebooks/*"]
exclude_patterns = ["**/.ipynb_checkpoints"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

# The Markdown is written for GitHub, so read its mathematics, pictures and anchors as GitHub does.
myst_enable_extensions = ["dollarmath", "html_image"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
nb_execution_mode = "off"  # `make notebooks` runs them
nb_merge_streams = True

smartquotes_action = "D"  # dashes only: a curly "plm" could not be pasted
default_role = "py:obj"  # `solve` in a docstring links to it
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_param = False
napoleon_custom_sections = ["Returns", "Source", ("Attributes", "params_style")]

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def _fill_in(app, name, source):
    """Keep the lists of derivations, evidence and public names complete without tending."""
    text = source[0]
    if name == "derivations/README":
        text += "\n```{toctree}\n:hidden:\n:glob:\n\n[0-9]*\n```\n"
    elif name == "docs/validation/README":
        pages = "\n".join(re.findall(r"^\| \[.*?\]\((\w+)\.md\)", text, re.MULTILINE))
        text += f"\n```{{toctree}}\n:hidden:\n\n{pages}\n```\n"
    elif name == "docs/reference":
        text = text.replace("FUNCTIONS", _entries("autofunction", inspect.isfunction))
        text = text.replace("CLASSES", _entries("autoclass", inspect.isclass, "   :members:\n"))
    # GitHub shows a folder's README where a link names the folder.
    source[0] = re.sub(r"\]\(((?:\.\./)?(?:notebooks|derivations))/?\)", r"](\1/README.md)", text)


def _entries(directive, is_wanted, options=""):
    names = [name for name in ri.__all__ if is_wanted(getattr(ri, name))]
    return "\n".join(f".. {directive}:: {name}\n{options}" for name in names)


def _keep_formulas(app, what, name, thing, options, lines):
    """In a docstring, J* and |J| are mathematics rather than markup."""
    in_example = False
    for place, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line))
        if not in_example:
            lines[place] = re.sub(r"(`[^`]*`)|[*|]", lambda m: m[1] or "\\" + m[0], line)


def _skip_internal(app, what, name, thing, skip, options):
    """Every public method has an example; tests/test_docstrings.py sees to that."""
    return skip or (inspect.isroutine(thing) and ">>>" not in (thing.__doc__ or ""))


def _lower_indices(app, doctree):
    """Unicode has no subscript for the c of α_c, so running text writes it with an underscore."""
    index = re.compile(r"(?:(?<=[Σαβεη])|(?<=\b[cuEH]))_\{?((?<=\{)[^}]+|[A-Za-z]+)\}?")
    for text in list(doctree.findall(nodes.Text)):
        parts = index.split(text)
        if len(parts) > 1 and isinstance(text.parent, nodes.paragraph | nodes.emphasis):
            kinds = cycle([nodes.Text, lambda part: nodes.subscript(text=part)])
            text.parent.replace(
                text, [kind(part) for part, kind in zip(parts, kinds, strict=False)]
            )


def _write_front_door(app, error):
    page = f'<!DOCTYPE html><meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
    (Path(app.outdir) / "index.html").write_text(page, encoding="utf-8")


def setup(app):
    app.connect("source-read", _fill_in)
    app.connect("autodoc-process-docstring", _keep_formulas, priority=400)  # before napoleon
    app.connect("autodoc-skip-member", _skip_internal)
    app.connect("doctree-read", _lower_indices)
    app.connect("build-finished", _write_front_door)
