"""Patches as the two sides exchange them: the `patch` package's format, under a view.

address     what a patch is called, in a URL, in a store and on a site
parts       which patches the files of a tree take
header      what comes first: the view, and the size of the result
make, apply the patch as a whole
upload      making one with no base at hand
"""
