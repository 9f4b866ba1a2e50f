"""The genetic algorithm of the network paper: orders in a sequence, each with a chain of routings.

It follows section 2 of Berning, Brandenburg, Gürsoy, Mehta and Tölle, "An integrated system solution for
supply chain optimization in the chemical process industry": `orders` has chain generation and order
aggregation, `chains` chain scheduling with campaign reduction and the move step, and `genetics` and
`evolution` the algorithm itself. Promises, `rough_cut` and lots made in parts are additions.

It may import the builder, the encoding, `jit`, `runtime` and the budget.
"""
