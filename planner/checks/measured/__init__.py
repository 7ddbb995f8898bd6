"""Judges a plan against link measurements."""

from planner.checks.measured.channels import ChannelScore
from planner.checks.measured.laws import Laws, fit_log
from planner.checks.measured.ranges import SupportedRange
from planner.checks.measured.status import DEFAULT_MIN_PDR, Link, packets_needed
from planner.checks.measured.validation import Validation, validate

__all__ = [
    "DEFAULT_MIN_PDR",
    "ChannelScore",
    "Laws",
    "Link",
    "SupportedRange",
    "Validation",
    "fit_log",
    "packets_needed",
    "validate",
]
