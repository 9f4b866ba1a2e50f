"""An open production planner for networks of process plants."""
