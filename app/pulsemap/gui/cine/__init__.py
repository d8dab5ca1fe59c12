"""The B-mode cine, what is drawn on it, and the controls that play it."""
