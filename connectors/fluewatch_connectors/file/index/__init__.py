"""Stage 4: which rows of which files hold a tag at a time."""
