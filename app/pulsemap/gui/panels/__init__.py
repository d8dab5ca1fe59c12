"""The parts that the main window is laid out from."""
