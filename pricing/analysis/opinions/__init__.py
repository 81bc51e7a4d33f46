"""The estimate as a second opinion on the marks, and what people do about it."""
