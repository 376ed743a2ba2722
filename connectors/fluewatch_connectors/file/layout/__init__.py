"""Stage 3: where the header is, and the role of each column."""
