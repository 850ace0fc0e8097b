"""What every layer shares: errors, records, settings files, parallel execution."""
