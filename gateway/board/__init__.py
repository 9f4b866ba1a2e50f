"""The planning board: its static files, and the routes that only it needs."""
