"""Stage 5: those rows as each tag's samples."""
