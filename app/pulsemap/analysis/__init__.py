"""Settings, the cached pipeline that turns them into a result, and their undo history."""
