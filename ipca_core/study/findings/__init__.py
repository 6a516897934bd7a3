"""A stored run under today's labels: evidence, comparisons and sentences."""
