"""The experiments of Apers and Sarlette (arXiv:1503.01269), and one on size, as ensembles."""
