"""A user's operator, checked and wrapped so that it multiplies any vector or block correctly."""

import copy
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from kfbench.matrices.embedding import EmbeddedOperator
from kfbench.matrices.general import allowed_asymmetry, precision_of
from kfbench.matrices.graph import check_size
from kfbench.support.errors import InputError

MAX_COLUMNS = 256  # A wider block is multiplied in parts, so that checking a new width is cheap.
# In double precision, a block product must match single products to this relative error. One that
# fails by rounding alone costs only speed.
BLOCK_ERROR = 1e-12


class _ComplexError(InputError):
    """An operator turns real vectors into complex ones."""


def checked_operator(given: Any) -> tuple["UserOperator", bool]:
    """Return an operator, or its real embedding if it is complex, and which of the two it is."""
    try:
        return UserOperator(given), False
    except _ComplexError:
        return UserOperator(EmbeddedOperator(given, _has_own_matmat(given))), True


class UserOperator(LinearOperator):
    """A real symmetric operator in double precision, from any object with `shape` and `matvec`.

    As in `scipy.sparse.linalg.eigsh`, `matvec` is only ever given 1-D vectors. Its argument and its
    result are copied, so it may overwrite the first and reuse the second. The object's `matmat` is
    used for the block widths at which it agrees with `matvec`. Its `rmatvec` is never used.

    Attributes
    ----------
    precision : float
        The machine epsilon of the object's type or of its results, if coarser than a double's.
    products_made : int
        How many vectors the object has multiplied so far, checks included.
    """

    def __init__(self, given: Any) -> None:
        super().__init__(np.float64, (_size(given),) * 2)
        self._given = given
        self._input_type: np.dtype = np.dtype(float)
        self._multiplied = [0]  # A scaled copy shares this count.
        self._scale: np.ndarray | None = None
        self._is_right_at_width: dict[int, bool] = {}
        x, y = vectors = np.random.default_rng(0).standard_normal((2, self.shape[0]))
        self._choose_input_type(x)
        images = np.array([self._single(vector) for vector in vectors])
        self.precision = max(precision_of(getattr(given, "dtype", None)), _precision_seen(images))
        # An operator may hide an iterative solver, so it may be less exact than a stored matrix.
        allowed = allowed_asymmetry(self.precision) ** 0.6 * np.linalg.norm(images)
        if np.linalg.norm(images.imag) > allowed:
            raise _ComplexError("the operator is complex")
        if abs(images[0].real @ y - images[1].real @ x) > allowed:
            raise InputError("the operator is not symmetric, nor Hermitian: ⟨x, Ay⟩ is not ⟨Ax, y⟩")

    @property
    def products_made(self) -> int:
        return self._multiplied[0]

    def scaled(self, scale: np.ndarray) -> Self:
        """Return the operator diag(scale)·A·diag(scale)."""
        result = copy.copy(self)
        result._scale = scale[:, None] * (1 if self._scale is None else self._scale)  # noqa: SLF001
        return result

    def __getattr__(self, name: str) -> Any:
        """Offer a plug-in the object's own attributes, unless scaling has made them misleading."""
        if name.startswith("_") or self._scale is not None:
            raise AttributeError(name)
        return getattr(self._given, name)

    def _adjoint(self) -> Self:
        return self

    _transpose = _adjoint

    def _matmat(self, block: Any) -> np.ndarray:
        block = block.toarray() if sp.issparse(block) else np.asarray(block)
        if np.iscomplexobj(block):
            return self._matmat(block.real) + 1j * self._matmat(block.imag)
        if self._scale is not None:
            block = self._scale * block
        result = np.empty(block.shape)
        for start in range(0, block.shape[1], MAX_COLUMNS):
            part = np.s_[:, start : start + MAX_COLUMNS]
            if self._trusts_matmat(block[part].shape[1]):
                result[part] = self._call("matmat", block[part]).real
            else:
                result[part] = np.array([self._single(x).real for x in block[part].T]).T
        return result if self._scale is None else self._scale * result

    def _single(self, vector: np.ndarray) -> np.ndarray:
        return self._call("matvec", vector).copy()

    def _call(self, name: str, x: np.ndarray) -> np.ndarray:
        """Call the object's method `name` on a copy of `x`, and check the result."""
        self._multiplied[0] += x.size // len(x)
        try:
            result = np.asarray(getattr(self._given, name)(x.astype(self._input_type, order="C")))
        except Exception as error:
            raise InputError(
                f"the operator's {name} failed on a {self._input_type} array of shape {x.shape}: "
                f"{type(error).__name__}: {' '.join(str(error).split())}"
            ) from error
        if result.dtype.kind not in "biufc" or result.size != x.size:
            raise InputError(
                f"the operator's {name} must return {x.size:,} numbers; got an array of "
                f"{result.dtype} with shape {result.shape}"
            )
        if not np.isfinite(result).all() and np.isfinite(x).all():
            raise InputError("the operator is not finite: it gave NaN or infinity")
        return result.reshape(x.shape)

    def _choose_input_type(self, vector: np.ndarray) -> None:
        """Pass doubles if `matvec` takes them, and otherwise its own type, as `eigsh` does.

        If that type is complex, so are the doubles. Else `matvec` might drop the imaginary parts.
        """
        declared = getattr(self._given, "dtype", None)
        if declared in (np.complex64, np.complex128):
            self._input_type = np.dtype(complex)
        try:
            self._single(vector)
        except InputError:
            if declared not in (np.float32, np.complex64):
                raise
            self._input_type = np.dtype(declared)

    def _trusts_matmat(self, width: int) -> bool:
        """Return whether the object's `matmat` is right for blocks of `width` columns.

        Each width is checked once, since broadcasting can make a product right or wrong at a single
        width. The check is Freivalds's: (A·X)·c = A·(X·c), for a random block X and vector c.
        """
        if width not in self._is_right_at_width:
            is_right = width > 1 and _has_own_matmat(self._given) and self._matmat_agrees(width)
            self._is_right_at_width[width] = is_right
        return self._is_right_at_width[width]

    def _matmat_agrees(self, width: int) -> bool:
        rng = np.random.default_rng(0)
        block, mixture = rng.standard_normal((self.shape[0], width)), rng.standard_normal(width)
        expected = self._single(block @ mixture).real
        try:
            error = np.linalg.norm(self._call("matmat", block).real @ mixture - expected)
        except InputError:
            return False
        return bool(error <= max(BLOCK_ERROR, 10 * self.precision) * np.linalg.norm(expected))


def _size(operator: Any) -> int:
    """Return the number of rows of an operator, which must be square."""
    shape = getattr(operator, "shape", None)
    sizes = np.asarray(shape)
    if sizes.shape != (2,) or sizes.dtype.kind not in "iu":
        raise InputError(f"an operator needs a shape of two whole numbers; got {shape!r:.60}")
    if sizes[0] != sizes[1]:
        raise InputError(f"a symmetric matrix must be square; got shape {shape}")
    check_size(int(sizes[0]))
    return int(sizes[0])


def _precision_seen(images: np.ndarray) -> float:
    """Return the precision of products with random vectors, even if they were cast to double."""
    with np.errstate(over="ignore"):
        is_single = images.any() and (images.astype(np.complex64) == images).all()
    return max(precision_of(images.dtype), precision_of(np.float32) if is_single else 0.0)


def _has_own_matmat(operator: Any) -> bool:
    """Return whether an operator has a block product other than SciPy's default.

    That default passes `matvec` columns of shape (n, 1). It gains no speed, and is unsafe even to
    try: `d * v` would broadcast to an n × n array.
    """
    if not isinstance(operator, LinearOperator):
        return hasattr(operator, "matmat")
    kind, names = type(operator), ("matmat", "_matmat")
    if all(getattr(kind, name) is getattr(LinearOperator, name) for name in names):
        return False
    if getattr(operator, "_CustomLinearOperator__matmat_impl", True) is None:
        return False
    operands = getattr(operator, "args", ())  # SciPy's sums, products and powers list them here.
    return not isinstance(operands, tuple) or all(
        _has_own_matmat(operand) for operand in operands if isinstance(operand, LinearOperator)
    )
