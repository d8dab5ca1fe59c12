"""What a result looks like: its headline, wording, colours and charts, with no Qt and no file."""
