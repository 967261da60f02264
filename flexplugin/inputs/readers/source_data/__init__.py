"""The bus.csv, branch.csv and gen.csv layout of Texas-7k and RTS-GMLC."""
