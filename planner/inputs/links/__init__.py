"""Links files, K7 traces and distance logs. docs/links-format.md gives the formats."""
