"""The templates of the register. Each module here registers its own layouts."""
