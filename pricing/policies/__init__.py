"""Dated decisions that govern prices. Drafts price nothing."""
