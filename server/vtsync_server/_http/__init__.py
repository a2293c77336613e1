"""HTTP's own rules, apart from any route.

requests    bodies, staged (a body that came in parts), conditions
replies     problems, ranges, repeats (of a query whose reply was cut)
around both middleware, with its slots and metrics
"""
