"""The hybrid model: a screened campus inside its community (Arnst et al., 2022)."""
