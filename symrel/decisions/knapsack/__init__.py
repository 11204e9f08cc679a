"""The 0-1 knapsack problem: the items of greatest total worth whose weights fit a capacity."""
