"""The work behind the routes.

service     what all requests share: the store, the cache, recent versions and the workers
reading     pulls, downloads, messages
writing     pushes, history, turns
derived     preparing, which runs the jobs of patches, views and downloads
"""
