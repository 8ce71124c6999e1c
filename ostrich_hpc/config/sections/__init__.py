"""The tables of config.toml. The docstring of each setting is its help in the manual."""
