"""The open scan with its edits and its result, and the workers that compute for it."""
