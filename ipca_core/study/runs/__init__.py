"""A fit: its request, its queue, its work, and what it stores."""
