"""What planners read: the tables of a plan's folder, and its report page."""
