"""The `tetrafade` command: arguments in, text and files out. One thin module a command.

Start at `app`, which lists the commands and turns errors into messages.
"""
