"""Reaching every mote through one: keys, paths, requests over the air, and updates on trial."""
