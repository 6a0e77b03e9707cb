"""Design files and exports."""
