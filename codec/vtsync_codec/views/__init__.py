"""Views: a compressed or line-wrapped file is synced in its plain form, and folded back.

A view is a pair of functions with fold(unfold(x)) = x. In the plain form a small change stays
small. Start reading at `view`, which is all that other packages need.

    the interface    view, sampling (which view is likely to pay)
    the plain form   layers, which stacks those of `archives` and `fasta`
    one stream       deflate
    a copy's text    line_ends
    inner loops      kernels
    shared by all    limits, errors, buffers
"""
