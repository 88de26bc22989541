"""Simulated annealing over the crews' routes, in compiled code.

`Search` is the entry point, and `multistart` decides its runs. `moves` and `long_routes` change
the routes, `objective`, `totals` and `scoring` value them, and `tuning` has every parameter.
"""
