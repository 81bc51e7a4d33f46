"""Where each released module or name is today. docs/compatibility.md says when to add a row."""

# A released module, and today's.
MODULES: dict[str, str] = {}

# A released `module:name`, and today's.
NAMES: dict[str, str] = {}
