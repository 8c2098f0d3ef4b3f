"""The papers' figures and numbers, as this code makes them."""
