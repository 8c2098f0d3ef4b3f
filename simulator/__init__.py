"""The models: numbers in, arrays out. Private to campusscreen."""
