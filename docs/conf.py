"""Sphinx settings."""

import burstlearn

project = "burstlearn"
author = "The burstlearn developers"
copyright = f"2026, {author}"
release = burstlearn.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
myst_heading_anchors = 3
autodoc_default_options = {"members": True, "exclude-members": "set_fit_request, set_score_request"}
autodoc_typehints = "none"
# Shapes such as (n_vertices, 3) are text, not links.
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
