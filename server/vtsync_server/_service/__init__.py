"""The work behind the routes.

service     what all requests share: the store, the cache, recent versions and the workers
reading     openings, pulls (queries), downloads, dictionaries (dcz), messages
writing     pushes, patch_uploads, history, turns
derived     preparing, which runs the jobs of patches, views and downloads
"""
