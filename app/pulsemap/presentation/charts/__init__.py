"""What each method's view shows, as plain data for the window, the figures and the tables."""
