"""An estimator with an option of its own. Try `kfbench check examples/kpm_estimator.py`."""

import numpy as np

import kfbench


def damping(kernel: str, order: int) -> np.ndarray:
    """Return the factors on the moments 1 to `order` that suppress Gibbs oscillations."""
    k, step = np.arange(1, order + 1), np.pi / (order + 2)
    if kernel == "jackson":
        return ((order + 2 - k) * np.cos(k * step) + np.sin(k * step) / np.tan(step)) / (order + 2)
    if kernel == "lanczos":
        return np.sinc(k / (order + 1))
    if kernel == "none":
        return np.ones(order)
    raise kfbench.InputError(f"damping must be jackson, lanczos or none; got {kernel!r}")


@kfbench.estimator("kpm")
class KernelPolynomial(kfbench.Estimator):
    """The kernel polynomial method: damped Chebyshev moments from random probes."""

    order, samples = 60, 10  # the defaults: the polynomial's degree, and the number of probes
    knob = "order"
    needs = "products"
    options = {"damping": "jackson"}  # noqa: RUF012 - kfbench copies it
    symbols = ("degree", "probes")
    line_style = ("crimson", "--", "h")

    def setup(self) -> None:
        self.matrix = self.laplacian.matrix()
        self.low, high = self.laplacian.span
        self.radius = (high - self.low) / 2

    def scaled(self, vectors: np.ndarray) -> np.ndarray:
        """Multiply by the matrix, with its spectrum mapped into [-1, 1]."""
        return (self.matrix @ vectors - self.low * vectors) / self.radius - vectors

    def sample(self, settings: kfbench.Settings) -> np.ndarray:
        rng = np.random.default_rng(settings.seed)
        probes = rng.choice([-1.0, 1.0], (self.laplacian.n, settings.samples))
        previous, current = probes, self.scaled(probes)
        moments = [np.vdot(probes, current)]
        for _ in range(settings.order - 1):
            previous, current = current, 2 * self.scaled(current) - previous
            moments.append(np.vdot(probes, current))
        return np.array(moments) / probes.size

    def reconstruct(self, sampled: np.ndarray, settings: kfbench.Settings) -> kfbench.Spectrum:
        # At cos(t), the CDF is 1 - (t + 2 sum_k moment_k sin(k t) / k) / pi.
        k, t = np.arange(1, settings.order + 1), np.linspace(np.pi, 0, 4 * settings.order + 1)
        moments = sampled * damping(settings.options["damping"], settings.order)
        cdf = 1 - (t + 2 * np.sin(np.outer(t, k)) @ (moments / k)) / np.pi
        return kfbench.Spectrum.from_cdf(
            self.low + self.radius * (1 + np.cos(t)),
            np.maximum.accumulate(cdf.clip(0, 1)),
            n_nodes=self.laplacian.n,
            signed=self.low < 0,
            products=settings.order * settings.samples,
        )
