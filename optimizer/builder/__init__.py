"""The compiled schedule that every search edits: placing campaigns, following stock, and pricing both."""
