"""Whether a plan holds: on paper, and as measured."""
