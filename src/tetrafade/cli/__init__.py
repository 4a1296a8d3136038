"""Private: one thin module a command."""
