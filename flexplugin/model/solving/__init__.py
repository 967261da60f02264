"""Linear programs in arrays, and the solvers behind them."""
