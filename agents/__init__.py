"""The Ray actors, and starting and stopping the cluster."""
