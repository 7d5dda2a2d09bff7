"""Takes a forecast origin and Chronos-2's weights, and gives that model's quantiles. Needs PyTorch."""
