"""The plan document, its store, its renderings and its publishers."""
