"""The stored form of commands, events and state, and the pure fold from events to state.

It may import `domain`, and does no I/O.
"""
