"""The genetic algorithm of the network paper: orders in a sequence, each with a chain of routings."""
