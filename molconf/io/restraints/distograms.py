"""Predicted distances between all residues: a distribution for each pair, or one matrix."""

import io
import math
import zipfile
import zlib
from typing import IO

import numpy as np
from scipy.special import softmax

from molconf import _limits
from molconf._codes import Note, Reason
from molconf._errors import InputError
from molconf.chemistry.sequence import Chains
from molconf.experiment.mention import Mention
from molconf.experiment.statements import Distance, Statements
from molconf.io.restraints.contacts import beta_carbon
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.workbook import require_modest
from molconf.numerics.arrays import Floats

_NAMES = ("dist", "distogram", "logits", "probs", "distances", "arr_0")
_NPY = b"\x93NUMPY"
# The borders between the bins, in Å. trRosetta puts its open bin first, and AlphaFold last.
_TRROSETTA = 37
_EDGES = {_TRROSETTA: np.linspace(2.5, 20, 36), 64: np.linspace(2.3125, 21.6875, 63)}
_TAIL = 0.1  # of a distribution lies beyond each limit
_ROUNDING = 0.01  # by which a probability may lie below zero
_NEAREST = 4.0  # Å; so low a limit says nothing
_SHARP = 1.0  # Å; wider limits count for less
_MOST_FAR = 30  # pairs for each residue that are only kept apart
_MOST_NEAR = 150  # and that have both limits
_MATRIX_SLACK = (0.2, 0.03)  # Å, and a share of the distance, either way
_NEIGHBOUR_ALPHAS = 4.3  # Å; neighbouring CB atoms lie farther apart than this, on average
_SATURATED = 0.05  # if so many entries equal the largest, it means "this far or farther"


def _require_whole(member: IO[bytes], size: int, source: str) -> None:
    """Judge an array by its header, before any memory is taken for it."""
    is_first = np.lib.format.read_magic(member) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
    shape, _, kind = read(member)
    if math.prod(shape) * kind.itemsize > size:
        raise ValueError("it holds less than its header says")
    _limits.require_at_most(
        max(shape, default=0), _limits.DISTOGRAM_RESIDUES, f"{source}: residues", "Split it."
    )


def arrays_in(text: Text) -> tuple[Floats, Floats | None]:
    """Return the main array of a .npy or .npz file, and the edges of its bins if it has them."""
    stream = io.BytesIO(text.container)
    try:
        if text.container.startswith(_NPY):
            _require_whole(io.BytesIO(text.container), len(text.container), text.source)
            return np.load(stream), None
        require_modest(text)
        with np.load(stream) as archive:
            names = [name for name in (*_NAMES, "bin_edges") if name in archive]
            for name in names:
                with archive.zip.open(f"{name}.npy") as member:
                    _require_whole(
                        member, archive.zip.getinfo(f"{name}.npy").file_size, text.source
                    )
            main = next((archive[name] for name in names if name in _NAMES), np.zeros(0))
            return main, archive.get("bin_edges")
    except InputError:
        raise
    except (ValueError, KeyError, OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{text.source} is damaged ({error}). Copy it again.") from None


def _read(text: Text, sequence: Chains | None) -> Statements:
    bins, edges = arrays_in(text)
    bins = bins[0] if bins.ndim == 4 and len(bins) == 1 else bins
    is_square = bins.ndim in (2, 3) and bins.shape[0] == bins.shape[1] and bins.dtype.kind in "fiu"
    if is_square and bins.ndim == 2:
        return statements_of_matrix(bins.astype(float), text.source, sequence)
    count = bins.shape[-1] if is_square else 0
    if edges is None and count == _TRROSETTA:
        bins = np.roll(bins, -1, axis=2)
    edges = _EDGES.get(count) if edges is None else edges
    if edges is None or edges.shape != (count - 1,) or not np.isfinite(bins).all():
        raise InputError(
            f"{text.source} holds no distogram that molconf knows. It needs an array 'dist' or"
            " 'logits' of shape (residues, residues, bins): 37 bins as in trRosetta, 64 as in"
            " AlphaFold, or others with their 'bin_edges'."
        )
    rows = bins[np.triu_indices(len(bins), 1)].astype(np.float32)
    are_shares = rows.min(initial=0) > -_ROUNDING and np.allclose(rows.sum(1), 1, atol=0.05)
    below = np.cumsum(rows if are_shares else softmax(rows, axis=1), axis=1)
    below /= below[:, -1:]
    lower = np.r_[0, edges][(below < _TAIL).sum(1)]
    upper = np.r_[edges, np.inf][(below < 1 - _TAIL).sum(1)]
    return _statements(lower, upper, "CB", len(bins), text.source, sequence)


def statements_of_matrix(matrix: Floats, source: str, sequence: Chains | None) -> Statements:
    """Return limits around the distances in Å between all CA atoms, or all CB atoms."""
    first, second = np.triu_indices(len(matrix), 1)
    lengths = np.fmax(matrix[first, second], matrix[second, first])
    lengths[~(lengths > 0)] = np.nan
    if np.isnan(lengths).all():
        raise InputError(f"{source} holds no distance. Give a matrix in Å.")
    neighbours = lengths[(second == first + 1) & np.isfinite(lengths)]
    atom = "CB" if len(neighbours) and np.median(neighbours) > _NEIGHBOUR_ALPHAS else "CA"
    slack = _MATRIX_SLACK[0] + _MATRIX_SLACK[1] * lengths
    is_open = lengths == np.nanmax(lengths)
    is_open &= is_open.mean() > _SATURATED
    upper = np.where(is_open, np.inf, lengths + slack)
    file = _statements(lengths - slack, upper, atom, len(matrix), source, sequence)
    text = (
        f"{source}: by its neighbouring residues, it was taken as distances between {atom} atoms."
    )
    file.notes.append(Note("format_guessed", text))
    return file


def _statements(
    lower: Floats, upper: Floats, atom: str, size: int, source: str, sequence: Chains | None
) -> Statements:
    """The limits are those of the upper triangle, row by row."""
    file = Statements(source, "distogram", chains=sequence, numbered=True)
    places = [("", str(k + 1)) for k in range(size)]
    if sequence is not None:
        if len(sequence.monomers) != size:
            raise InputError(
                f"{source} is of {size} residues, but the sequence has {len(sequence.monomers)}."
                " Give the sequence that was predicted."
            )
        places = [(monomer.chain, monomer.resnum) for monomer in sequence.monomers]
    sites = [beta_carbon(*at) if atom == "CB" else (Mention(*at, name=atom),) for at in places]
    near = np.flatnonzero(np.isfinite(upper))
    far = np.flatnonzero(np.isinf(upper) & (lower > _NEAREST))
    file.skipped[Reason("trivial", "pairs whose distance is open")] = (
        len(upper) - len(near) - len(far)
    )
    kept = np.r_[
        near[np.argsort(upper[near], kind="stable")[: _MOST_NEAR * size]],
        np.random.default_rng(0).permutation(far)[: _MOST_FAR * size],
    ]
    file.skipped[Reason("repeated", "distant pairs that the others imply")] = (
        len(near) + len(far) - len(kept)
    )
    first, second = np.triu_indices(size, 1)
    for k in np.sort(kept).tolist():
        width = min(upper[k] - lower[k], 4 * _SHARP)
        ends = [(sites[first[k]], sites[second[k]])]
        file.distances.append(
            Distance(ends, 0, lower[k], upper[k], weight=_SHARP / max(width, _SHARP))
        )
    return file


def _recognises(text: Text) -> bool:
    return text.container.startswith(_NPY) or b".npy" in text.container[:400]


DISTOGRAM = Format("distogram", "restraints", _recognises, _read)
