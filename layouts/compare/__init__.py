"""The Compare page: a view to a file."""
