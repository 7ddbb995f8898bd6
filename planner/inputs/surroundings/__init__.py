"""Reads elevation models, walls, buildings and woodland onto a site's plane."""
