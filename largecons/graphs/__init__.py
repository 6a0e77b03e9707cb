"""The Graph type, generators and one reader a format."""
