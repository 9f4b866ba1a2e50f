"""The ways in and out: files, command line and HTTP."""
