"""`python -m axicon`."""

from axicon._cli.app import main

main()
