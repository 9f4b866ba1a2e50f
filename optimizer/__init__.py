"""The compiled schedule builder, the searches, and their spreading over Ray."""
