"""What every floor shares: errors, results, tuning, restarts and the record of an operation."""
