"""The verdict, tables and HTML report of ``sk-covar backtest``. Nothing here is public."""
