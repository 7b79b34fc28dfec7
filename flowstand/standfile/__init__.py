"""Stand files and device profiles: TOML with units in, plain SI values out."""
