"""Sphinx's settings. ``nox -s docs`` builds what gather.py has gathered."""

import re
from typing import TYPE_CHECKING

from docutils.nodes import Element, SkipNode
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.util import logging

import pktref

if TYPE_CHECKING:
    from sphinx.application import Sphinx
    from sphinx.writers.html5 import HTML5Translator

project = "pktref"
release = pktref.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # It would turn the two hyphens of an option into a dash.

# A name such as `pktref.solve` in a page must exist. An annotation may name a private type.
nitpicky = True
nitpick_ignore_regex = [("py:class", ".*"), ("py:.*", r"(?!pktref\.).*")]

napoleon_use_ivar = True  # Attributes are listed as members too, and may be indexed only once.
autodoc_member_order = "groupwise"
add_module_names = False
maximum_signature_line_length = 80
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"pktref {release}"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_copy_source = False
html_show_copyright = False
html_math_renderer = "mathml"


def write_formula(writer: "HTML5Translator", node: Element) -> None:
    """Browsers draw MathML themselves, so the site needs no script and no font from elsewhere."""
    try:
        formula = tex2mathml(node.astext(), as_block=node.tagname == "math_block")
    except MathError as error:
        logging.getLogger(__name__).warning("%s", error, location=node)
    else:
        # Chromium sets no space around the name of a function, or too much around an operator's.
        spaced = r'<mo lspace="0.17em" rspace="0.17em">\1</mo>'
        writer.body.append(re.sub(r"<m[io]>(ln|log|exp|max|min)</m[io]>", spaced, formula))
    raise SkipNode


def drop_filler(*event: object) -> None:
    """A named tuple gives each field a docstring that says nothing."""
    *_, lines = event
    if isinstance(lines, list) and lines and lines[0].startswith("Alias for field number"):
        lines.clear()


def setup(app: "Sphinx") -> None:
    app.connect("autodoc-process-docstring", drop_filler)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
