"""Sphinx's settings for `make docs`. The project's root is the source, so that the pages' links work as they are."""

from pathlib import Path

import stiffsweep

project, release = "stiffsweep", stiffsweep.__version__
extensions = ["myst_parser", "breathe", "sphinx.ext.autodoc"]
root_doc = "docs/site/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
html_theme = "furo"
myst_heading_anchors = 3
breathe_projects = {"stiffsweep": str(Path(__file__).parent.parent.parent / "build/doxygen/xml")}
breathe_default_project = "stiffsweep"
autodoc_default_options = {"members": True, "special-members": "__call__"}
autodoc_member_order = "bysource"
suppress_warnings = ["misc.highlighting_failure"]  # Pygments does not know the .ode format
