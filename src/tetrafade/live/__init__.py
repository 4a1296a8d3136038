"""Work in the vehicle. `recording` turns devices into a log, and `showing` a log into a screen.

They share only that file, so nothing that happens to a screen can harm a drive.
"""
