"""The house styles' presets over time, and what their corrections mean for an approved policy."""
