"""The files that people have, read into the model: tables, sites, zones and link measurements."""
