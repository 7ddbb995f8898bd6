"""Running a survey on the motes, and collecting their counters into a links file."""
