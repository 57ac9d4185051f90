"""Splitting in two dimensions: dense transforms in each cell, and spectral shifts along whole axes."""
