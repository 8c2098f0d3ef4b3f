"""Versions, for the layers that may not import the package's front door."""

NUMBER = "0.2.0"
# Of saved fits, networks and summaries.
FORMAT = 3
