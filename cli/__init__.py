"""The command line: arguments and printing. Nothing here is called from Python."""
