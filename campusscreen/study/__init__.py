"""Studies: a campus, its counts and its assumptions, checked once and frozen."""
