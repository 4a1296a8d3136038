"""Private: a result as text, tables, figures, a page and maps."""
