"""The client's side of the repair of an unknown copy. Start at `ways`, and then `forms`.

`from_server` tries the `first_message`, then `rounds` of `queries`, and then fetches the `gaps`.
`from_site` reads ranges of a static site's files. Each result is an `attempt`.
"""
