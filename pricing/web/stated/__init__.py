"""Pages of quotas, appraisals and book values."""
