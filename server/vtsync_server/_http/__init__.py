"""HTTP's own rules, apart from any route.

requests    bodies, conditions
replies     problems
around both middleware, with its slots and metrics
"""
