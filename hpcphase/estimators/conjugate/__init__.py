"""The estimator of Ota and Aoyagi (2014), on the interpolated phases of Suzuki et al. (2018)."""
