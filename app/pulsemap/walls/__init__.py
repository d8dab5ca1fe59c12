"""Finding the walls, and following them through the frames."""
