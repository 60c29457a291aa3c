"""The whole jobs: a study, a backtest, a valuation. Every front end calls these."""
