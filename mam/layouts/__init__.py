"""Templates about what spans the apps."""
