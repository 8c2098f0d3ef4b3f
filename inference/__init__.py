"""Priors, neural posterior estimation and its checks. Private to campusscreen."""
