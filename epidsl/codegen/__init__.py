"""Model to module: lowering, templates, the build and its cache."""
