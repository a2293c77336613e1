"""One deflate stream (RFC 1951), as its plain bytes and what it takes to compress them alike.

A token is a literal or a match. Each token and each Huffman code is predicted as a known encoder
would choose it, and only the differences are kept. The idea is that of Dirk Steinke's preflate.
Start reading at `stream`.

    the stream     stream (both directions), blocks (what is kept of each block)
    its bits       tokens, huffman, reader, writer
    its tokens     models (the known encoders), chooser (which of them), predictor, which runs the
                   `matching` rules over hash `chains`, and corrections
    its codes      headers, which builds `trees`

Everything here defines the format. A change to any prediction needs a new view number.
"""
