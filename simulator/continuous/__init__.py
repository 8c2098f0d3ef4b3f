"""A deterministic campus in its city, screened as a steady daily flow (Denoël et al., 2022)."""
