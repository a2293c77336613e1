"""Policy: what to offer and what to ask. No format rests on it, so any release may change it.

`offers` is the server's policy. The client's `strategy` takes the cheapest `descent` for the
forecast of `similarity`, unless one of the `shortcuts` applies. All of them weigh `costs`.
"""
