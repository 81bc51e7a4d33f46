"""Pages for reading and verifying the audit log."""
