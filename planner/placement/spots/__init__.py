"""The search where terrain or walls shape the links, so that relays are tried on candidate spots."""
