"""A pinch study as tables, a grid diagram and a document."""
