"""FCS 2.0 to 3.2, and Beckman Coulter LMD."""
