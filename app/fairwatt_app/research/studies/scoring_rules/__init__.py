"""Robu et al., section 4: sixteen wind farms, alone and together, paid on point forecasts or on distributions."""
