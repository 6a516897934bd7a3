"""What answers the browser: Dash callbacks and a few plain routes."""
