"""What follows from the divergences between patients: maps, labels and scores."""
