"""Private: capture, replay and the live screen."""
