"""The age-of-infection model of repeat testing (Chang, Crawford and Kaplan, 2020).

It is plain NumPy: a term is a few hundred dot products, less work than loading a compiled kernel.
"""
