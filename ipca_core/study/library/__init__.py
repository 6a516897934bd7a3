"""The data folder's studies: who may open each, and whole ones coming and going."""
