"""`tetrafade app`: a project in the browser. Each action edits tetrafade.toml or runs a command.

Start at `routes`. `page/` holds what the browser runs.
"""
