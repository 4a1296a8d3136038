"""Private: one module a file format, in and out."""
