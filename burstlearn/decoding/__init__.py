"""Filter banks, spatial features and decoders."""
