"""What to ask. This may change in any release."""
