"""Portfolios of DERs, which sell options and imbalance reserve."""
