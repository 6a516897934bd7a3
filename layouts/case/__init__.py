"""The New case page: files placed on a frozen model."""
