"""The command line. Nothing here imports numpy until a command runs."""
