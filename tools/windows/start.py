"""What tetrafade.exe runs. A double click gives it no arguments, and opens the app."""

import sys
from contextlib import suppress

from tetrafade.cli.app import main

if sys.argv[1:]:
    main()
sys.argv.append("app")
try:
    main()
except SystemExit as ending:
    if ending.code:  # the window would close before the message could be read
        with suppress(EOFError, KeyboardInterrupt):
            input("Press Enter to close this window.")
    raise
