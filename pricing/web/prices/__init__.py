"""Pages of prices, and of the curves and cash flows behind them."""
