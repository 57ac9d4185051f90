"""The scheme of Filbet and Golse: differences in x, and one linear solve for each step."""
