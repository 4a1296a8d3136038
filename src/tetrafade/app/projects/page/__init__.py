"""What the browser runs for `tetrafade app`.

Start at `app.js`. Each tab has a module of its own.
"""
