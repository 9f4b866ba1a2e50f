"""The night's work on a network and its plan: rolling the clock forward, and taking fresh tables."""
