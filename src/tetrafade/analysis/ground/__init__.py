"""Coverage by place: local means go onto the ground, or a floor, and all else is read from there.

Start at `places`. `figures` turns it into the result's keys: `holes` by place, and the `verdict`.
`change` sets two grounds side by side, and `tally` keeps what needs the single readings.
"""
