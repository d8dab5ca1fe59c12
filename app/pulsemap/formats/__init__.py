"""One reader per file format. `readers` lists them."""
