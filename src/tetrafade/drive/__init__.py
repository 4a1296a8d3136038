"""Private: readings and fixes become one aligned drive, cut into stretches."""
