"""Plain torch modules, one family a file.

Each network is made from ``(n_channels, n_timesteps, n_classes)`` and maps (B, C, T) to logits
(B, K). In shapes, B is the batch, C channels, T time steps, d the width and K classes.
"""
