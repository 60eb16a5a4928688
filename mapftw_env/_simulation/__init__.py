"""The rules of the environment and its observations, as kernels over a batch of episodes."""
