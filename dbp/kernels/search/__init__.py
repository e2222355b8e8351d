"""The kernels of `dbp`: the distance discriminator, branches, and rivals by the code's weights."""
