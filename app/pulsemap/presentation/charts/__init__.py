"""What each method's view shows, as plain data that the window, the figures and the tables all draw from."""
