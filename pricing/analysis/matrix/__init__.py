"""The spread matrix: its rows, the money and evidence behind them, and its review."""
