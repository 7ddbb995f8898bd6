"""The disc kernels: the fast path for links that work up to a range, and the code that feeds them.

No other part of the search compares a distance with a range. What these modules find is a proposal, which
the link model must confirm before it is kept.
"""
