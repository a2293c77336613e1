"""Every other floor builds on these modules, and none of them knows a route or the store."""
