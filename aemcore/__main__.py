"""`python -m aemcore` is the `aemcore` command."""

from aemcore.cli.main import main

main()
