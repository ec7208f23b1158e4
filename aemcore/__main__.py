"""`python -m aemcore` is the `aemcore` command."""

from aemcore.apps.commands import main

main()
