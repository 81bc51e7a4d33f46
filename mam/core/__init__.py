"""Parts that every app shares. Imports nothing else of ours."""
