"""The steps of `infer`."""
