"""Single cells: their contours, and those unlike a reference."""
