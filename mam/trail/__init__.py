"""Reading and verifying the audit log, and the retention of stored files."""
