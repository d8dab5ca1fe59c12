"""Themes, commands, plots and controls that several parts of the window share."""
