"""What a channel is: its name, its identity and its scale."""
