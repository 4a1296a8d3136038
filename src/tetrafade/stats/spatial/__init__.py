"""Statistics over distance and place: local means, shadowing, path loss and acceptance.

Start at `local_mean`, on which the others build.
"""
