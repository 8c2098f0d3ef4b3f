"""Household-pooled universal testing (Libin et al., 2021), person by person and day by day."""
