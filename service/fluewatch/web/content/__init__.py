"""The sections of the page and the report, made from results."""
