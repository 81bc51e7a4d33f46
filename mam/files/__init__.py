"""Pages for sending, inspecting and voiding files."""
