"""The search for A: its objective, starts, descent, orientation and rivals."""
