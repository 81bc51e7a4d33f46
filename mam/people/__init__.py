"""Pages for people, their roles and passwords, and the institution."""
