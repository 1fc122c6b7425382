"""A reflecting surface, and the choice of its phases."""
