"""The network and the plan, their rules and their cost."""
