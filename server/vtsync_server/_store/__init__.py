"""Content-addressed versions with a small pointer per name, in a folder or a bucket."""
