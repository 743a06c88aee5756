"""Sphinx's settings, for the pages that build.py lays out."""

import re

import skfem_vem

project = "skfem-vem"
release = skfem_vem.__version__
copyright = "the skfem-vem developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "literal"
smartquotes = False

autosummary_generate = False
autodoc_member_order = "groupwise"
# Spelled out, an alias such as ArrayLike fills a screen; the docstrings say it in words.
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_custom_sections = [("Attributes", "params_style")]  # allows "u, p" as one entry
add_module_names = False
maximum_signature_line_length = 80
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def keep_bars(app, what, name, member, options, lines):
    """In a formula |E| is a size, where reStructuredText would look for a substitution."""
    lines[:] = [re.sub(r"(`+[^`]*`+)|\|", lambda m: m[1] or r"\|", line) for line in lines]


def setup(app):
    app.connect("autodoc-process-docstring", keep_bars)
