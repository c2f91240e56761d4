"""One module for each command.

A command's docstring or _HELP is its --help and its man page. Commands import the rest of refpts
only when they run, so that --help and completion start quickly.
"""
