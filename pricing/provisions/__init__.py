"""Provisions for doubtful debts (PDD): ladders, overrides and their history."""
