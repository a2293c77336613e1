"""Routes parse requests and make replies, and `_service` does the work between.

A route's docstring is its description in the OpenAPI document.
"""
