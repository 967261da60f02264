"""PyPSA's folder of CSV files, as PyPSA writes it and as spreadsheets save it again."""
