"""What each page looks like: components and figures, as pure functions."""
