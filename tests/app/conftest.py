from no_devices import hurried, plugged

__all__ = ["hurried", "plugged"]
