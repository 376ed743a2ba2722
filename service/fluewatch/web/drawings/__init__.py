"""Charts and the Sankey diagram."""
