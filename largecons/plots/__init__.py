"""Pictures of designs and ensembles."""
