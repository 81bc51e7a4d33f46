"""Quotas, appraisals and book values: figures that someone states, where no market does."""
