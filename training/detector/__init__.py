"""Training the speech detector (VAD) of `frontend`. Only `fitting` needs PyTorch."""
