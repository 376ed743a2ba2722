"""Elements, and the templates and files that turn them into HTML."""
