"""What every estimator shares: its inputs, its layout, its predictions and its score."""
