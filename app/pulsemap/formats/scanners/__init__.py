"""What research scanners and their toolboxes write."""
