"""Many scans: a folder of them, batch runs, repeatability, agreement and parameter studies."""
