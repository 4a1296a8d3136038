"""A `Result` in; sentences, tables, figures, a page and maps out.

Start at `folder` for what `--out` writes, or `summary` for what the terminal shows. `viewer`
serves a folder that was written.
"""
