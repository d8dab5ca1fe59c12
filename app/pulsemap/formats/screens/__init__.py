"""Pictures of a scanner's screen."""
