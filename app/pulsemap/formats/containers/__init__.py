"""Files that hold named arrays, whatever the arrays mean."""
