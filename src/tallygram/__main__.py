"""`python -m tallygram` is the `tallygram` command."""

from tallygram.cli._main import main

main()
