"""Spatio-temporal maps of wall motion, and the beats in them."""
