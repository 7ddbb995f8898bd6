"""Better odds for a valid placement: `moves` changes relays, and `target` decides how many there are."""
