"""Private: synthetic fading channels and routes."""
