"""The log in JetStream, its server and its data folder, and the bus between the agents.

It may import `events.schema` and `optimizer.runtime`.
"""
