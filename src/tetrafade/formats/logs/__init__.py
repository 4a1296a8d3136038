"""What devices said on their ports in, a `Recording` out.

Start at `capture_log` for tetrafade's own logs, or `serial_log` for a terminal program's.
"""
