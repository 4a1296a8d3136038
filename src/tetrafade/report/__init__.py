"""A `Result` in; sentences, figures, a page, tables and maps out.

Start at `folder` for what `--out` writes, or `text.summary` for what the terminal shows. `page`
draws on `text`, `figures` and `exports`.
"""
