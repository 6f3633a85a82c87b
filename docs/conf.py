"""Sphinx settings."""

from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import skentropy
from skentropy.measures.table import MEASURES

project = "skentropy"
release = skentropy.__version__
copyright = "2026, the skentropy developers"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
templates_path = ["_templates"]
default_role = "code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    # The simulated ones. The others need real recordings.
    "filename_pattern": r"emg_vs_mmg|paper_(escaping|test_signals|emg)",
    "within_subsection_order": "FileNameSortKey",
    "remove_config_comments": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "notebook_extensions": set(),
}

html_theme = "pydata_sphinx_theme"
html_math_renderer = "mathml"
html_title = "skentropy"
html_show_sourcelink = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_theme_options = {"header_links_before_dropdown": 7, "navbar_align": "left"}
html_sidebars = {"concepts": [], "glossary": []}  # they have no pages under them


def write_page_of_measures():
    """Before autosummary looks for what to document."""
    lines = ["Transformers and their functions", "=" * 32, "", ".. currentmodule:: skentropy"]
    for column in ("transformer", "function"):
        names = [f"   {getattr(measure, column).__name__}" for measure in MEASURES.values()]
        lines += ["", ".. autosummary::", "   :toctree: generated", "   :nosignatures:", "", *names]
    Path(__file__).with_name("measures.rst").write_text("\n".join(lines) + "\n", "utf-8")


write_page_of_measures()


def write_mathml(translator, node):
    """Browsers draw MathML themselves, so formulas need no script and no network."""
    is_block = isinstance(node, nodes.math_block)
    formula = convert(node.astext(), display="block" if is_block else "inline")
    translator.body.append(f'<div class="formula">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
