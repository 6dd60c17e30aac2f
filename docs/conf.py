"""The site: sphinx-build -W docs build/site"""

from pygments.lexers.special import TextLexer

import noisyport

project = "noisyport"
release = noisyport.__version__
copyright = "The noisyport contributors"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]

myst_heading_anchors = 3  # so that a link to a heading works here as it does on GitHub
highlight_language = "text"

default_role = "literal"  # docstrings put code in single backticks, as Markdown does
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False  # which leaves out the methods that only a host library calls
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
# This name differs from the class Solver's only by case, which some file systems ignore.
autosummary_filename_map = {"noisyport.solver": "noisyport.solver-function"}

html_theme = "furo"
html_title = f"noisyport {release}"
html_copy_source = False
html_show_search_summary = False  # summaries need a server, and the site is also read from disk
html_static_path = ["_static"]
html_css_files = ["site.css"]
copybutton_exclude = ".linenos, .gp, .go"  # prompts and outputs


def _skip_fields(app, what, name, member, skip, options):
    """A class documents its own fields. Python's docstring for one, or its default's, is noise."""
    of_a_tuple = (member.__doc__ or "").startswith("Alias for field number")
    return of_a_tuple or getattr(member, "__module__", "") == "numpy" or None


def setup(app):
    app.connect("autodoc-skip-member", _skip_fields)
    app.add_lexer("csv", TextLexer)  # which Pygments lacks
