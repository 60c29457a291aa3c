"""Laws of each claim's chance of leaving in each period, given its covariates."""
