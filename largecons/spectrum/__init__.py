"""λ₂, λ_N and σ with their bounds, and the choice of solver."""
