"""From events to the cells of a fit: compensation, gates, checks and the recipe."""
