"""From bytes to events, sheets, matrices and gates."""
