"""The command-line face. Nothing here imports the numerical stack until a command runs."""
