"""Patches as the two sides exchange them: the `patch` package's format, under a view.

address     what a patch is called, in a URL, in a store and on a site
parts       which patches the files of a tree take
make, apply the patch itself, after a header that names its view
"""
