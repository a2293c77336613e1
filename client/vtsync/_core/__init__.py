"""What every floor shares: errors, results and the record of an operation."""
