"""Searches for two structures that allow far quicker moves. The builder checks whatever they find."""
