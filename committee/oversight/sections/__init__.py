"""The parts of the period report. Each module's `section` reads one subject, and writes nothing."""
