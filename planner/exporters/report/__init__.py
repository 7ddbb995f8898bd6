"""A plan as people see it: the map page, the figure and the installation sheet."""
