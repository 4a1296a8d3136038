"""What the ground needs of a drive's single readings: counts, markers, stairs and handovers.

Start at `tallying`, which fills a `GroundTally`.
"""
