"""The browser's pages: projects, the live map and walks, and the guarded server behind them.

Start at `projects` for `tetrafade app`, and at `live` for `capture --web`.
"""
