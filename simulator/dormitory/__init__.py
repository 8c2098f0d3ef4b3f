"""Students in residence halls, followed half-hour by half-hour (Xi and Chan, 2021)."""
