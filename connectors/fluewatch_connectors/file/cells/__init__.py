"""Stage 1: a file's bytes as cells of text."""
