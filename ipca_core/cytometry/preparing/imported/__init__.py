"""Gates that were drawn in another program, and the cells that they select."""
