"""How many earlier versions get a patch. The command's help reads this, so it imports nothing."""

# Each adds five bytes to the pointer, which every check for a new version fetches.
DEFAULT_KEEP = 4
MAX_KEEP = 100
