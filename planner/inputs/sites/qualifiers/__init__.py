"""What says how a number is meant: its unit, hemisphere or coordinate system.

Each may stand in the number's heading, in a column of its own, or in the text around the table. What is
found is used, and what may or may not belong to the number is asked about.
"""
