"""`python -m wythe` is the `wythe` command."""

from wythe.studies.cli import main

main()
