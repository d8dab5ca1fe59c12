"""What a recording is: frames read lazily, geometry, timing and side signals."""
