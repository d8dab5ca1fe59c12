"""Results as files: the result document, tables and figures. Millimetres appear here, at the edge."""
