"""From echoes to pictures."""
