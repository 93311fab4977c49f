"""The `axicon` command. Other packages add to it through the `axicon.commands` entry points."""
