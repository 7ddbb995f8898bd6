"""The search: a valid `start`, then `improve` in windows, or a choice among `candidates`."""
