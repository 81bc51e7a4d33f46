"""One module for each kind of policy. Every module here is loaded."""
