"""This machine's side: reading content, and writing it so that nothing is lost."""
