"""Provisions for doubtful debts (PDD), from ladders and overrides."""
