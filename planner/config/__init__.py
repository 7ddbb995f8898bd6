"""From a plan to what each mote holds."""
