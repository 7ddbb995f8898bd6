"""Many plans at once: what-if tables for a site, and the paper's experiments."""
