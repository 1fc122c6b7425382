"""`size`: the least power, by a search that chooses its own powers and trials."""
